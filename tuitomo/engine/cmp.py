"""Velocities from a common-midpoint (CMP) radar sounding, by semblance (Taner and Koehler 1969) and Dix's equation.

Times are measured to the peak of each wave's envelope, and time zero likewise from a direct wave. So the pulse's own
delay drops out. Units are SI.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.optimize import minimize
from scipy.signal import hilbert, resample

from tuitomo.engine.signal.filters import dewow, remove_offset
from tuitomo.engine.signal.measure import peak_period
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.units import AIR_VELOCITY

VELOCITIES = np.geomspace(0.03e9, 0.2e9, 160)  # that are tried: from water's to dry sand's
SAMPLES_PER_PERIOD = 24  # to which the traces are resampled, so that the nearest sample will do
SCANS_PER_PERIOD = 6  # of zero-offset time
MAX_OFFSET_DEPTHS = 2.0  # further out, the moveout under several layers is no longer a hyperbola
MIN_TRACES = 8  # on which a reflection must be seen
MIN_SEMBLANCE = 0.4
NOISE_SEMBLANCE_TRACES = 9.0  # noise on n independent traces reaches a semblance of this over n, somewhere
INDEPENDENT_WAVELENGTHS = 0.25  # scattered waves are alike on traces that are closer than this
MUTE_PERIODS = (1.0, 3.5)  # the least and the most that is blanked on each side of a wave that has been found
MIN_POWER = 0.5  # of a wave's stack, over that of the traces round it; the tail of a stronger wave has less
MAX_REFLECTIONS = 8
TIME_SD_PERIODS = 0.1  # the error of a reflection's time, and of its moveout across the spread
MAX_RELATIVE_SD = 0.15  # of a reflection's velocity: one with less moveout than that needs says nothing


@dataclass(frozen=True)
class Wave:
    """A wave across the sounding: its `time` at zero offset, its apparent `velocity`, and its `semblance` (0 to 1)."""

    time: float
    velocity: float
    semblance: float
    velocity_sd: float = 0.0


@dataclass(frozen=True)
class Sounding:
    """What a CMP shows. `semblance` is (times, `VELOCITIES`), at two-way times from 0 to `longest`.

    `air` and `ground` are the direct waves, whose times count from the first sample. `layers` has a row for each of the
    `reflections`: its depth, the interval velocity above it, and that velocity's sd. `rejected` are the other events.
    """

    air: Wave | None
    ground: Wave | None
    period: float
    semblance: Floats
    longest: float
    reflections: list[Wave]
    layers: Floats
    rejected: list[Wave]


class _Stacker:
    """The analytic traces of a sounding, each scaled by its own size, to be stacked along trial curves."""

    def __init__(self, samples: Array, dt: float, offsets: Floats) -> None:
        values = remove_offset(samples)
        period = float(np.median(peak_period(np.diff(values))))
        values = dewow(values, 2 * period)
        period = float(np.median(peak_period(values)))
        count = max(round(values.shape[1] * SAMPLES_PER_PERIOD / period), 2)
        analytic = hilbert(resample(values, count, axis=1))
        self.offsets = offsets
        self.period = period * dt
        self.dt = dt * values.shape[1] / count
        self.duration = self.dt * count
        # Deep reflections are weak, so the gain follows the envelope. It is slow, and so keeps the pulse's shape.
        level = uniform_filter1d(np.abs(analytic), 4 * SAMPLES_PER_PERIOD, axis=1)
        self.traces = np.pad(analytic / (level + 1e-3 * level.max(axis=1, keepdims=True) + 1e-300), [(0, 0), (1, 1)])

    def _at(self, times: Floats) -> Array:
        """Each trace's value at its time, for (..., traces) `times`. It is 0 where that is NaN or off the trace."""
        index = np.clip(np.nan_to_num(times / self.dt, nan=-1).round() + 1, 0, self.traces.shape[1] - 1).astype(int)
        return self.traces[np.arange(len(self.offsets)), index]

    def stack(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean's power, the mean power and the number of live traces, along (..., traces) curves of time."""
        values = self._at(times)
        live = np.count_nonzero(values, axis=-1)
        count = np.maximum(live, 1)
        return np.abs(values.sum(axis=-1) / count) ** 2, np.sum(np.abs(values) ** 2, axis=-1) / count, live

    def scan(self, curves: "Curves", starts: Floats, velocities: Floats) -> tuple[Floats, Wave | None]:
        """The semblance, (starts, velocities), and the strongest wave that stands out of the noise."""
        stacks = np.array([self.stack(curves(starts[:, None], velocity)) for velocity in velocities])
        coherent, total, live = stacks.transpose(1, 2, 0)
        window = SCANS_PER_PERIOD + 1
        semblance = uniform_filter1d(coherent, window, axis=0) / (uniform_filter1d(total, window, axis=0) + 1e-6)
        semblance *= live >= MIN_TRACES
        spacing = np.ptp(self.offsets) / len(self.offsets)
        independent = live * np.minimum(spacing / (INDEPENDENT_WAVELENGTHS * velocities * self.period), 1)
        clear = semblance >= np.clip(NOISE_SEMBLANCE_TRACES / np.maximum(independent, 1), MIN_SEMBLANCE, 0.95)
        clear &= (coherent >= MIN_POWER) & (coherent == maximum_filter1d(coherent, window, axis=0))
        if not clear.any():
            return semblance, None
        row, column = np.unravel_index(np.argmax(clear * semblance * coherent * live), semblance.shape)

        wave = Wave(starts[row], velocities[column], float(semblance[row, column]))
        return semblance, self._refined(curves, wave, len(velocities) > 1)

    def _refined(self, curves: "Curves", wave: Wave, free_velocity: bool) -> Wave:
        """The wave at the peak of its stack's power."""

        def changed(change: Floats) -> Wave:
            velocity = wave.velocity * np.exp(change[1] * free_velocity)
            return replace(wave, time=float(wave.time + change[0] * self.period), velocity=float(velocity))

        def weakness(change: Floats) -> float:
            trial = changed(change)
            return -float(self.stack(curves(trial.time, trial.velocity))[0])

        simplex = [(0, 0), (0.1, 0), (0, 0.01)]
        return changed(minimize(weakness, (0, 0), method="Nelder-Mead", options={"initial_simplex": simplex}).x)

    def unblanked(self, times: Floats) -> Floats:
        """Those of these times, one for each trace, round which a whole period is left."""
        return times[self._at(times + self.period * np.array([[-0.5], [0], [0.5]])).all(axis=0)]

    def mute(self, times: Floats) -> None:
        """Blank the wave that peaks at these times, on each side as far as its stacked envelope falls."""
        delays = (np.arange(self.traces.shape[1]) - 1) * self.dt - np.nan_to_num(times, nan=np.inf)[:, None]
        reaches = np.arange(*MUTE_PERIODS, 1 / SCANS_PER_PERIOD) * self.period
        ends = []
        for side in (-1, 1):
            power = self.stack(times + side * reaches[:, None])[0]
            ends.append(reaches[np.argmax(np.append(np.diff(power) > 0, True))])
        self.traces[(delays > -ends[0]) & (delays < ends[1])] = 0


@dataclass(frozen=True)
class Curves:
    """The arrival times of direct waves or, once time `zero` is known, of reflections. NaN marks too far an offset."""

    offsets: Floats
    zero: float | None = None
    reach: float = MAX_OFFSET_DEPTHS

    def __call__(self, start: Floats | float, velocity: float) -> Floats:
        """The time at each offset, of a wave that has the time `start` at zero offset."""
        if self.zero is None:
            return start + self.offsets / velocity
        near = self.offsets <= self.reach * velocity * start / 2
        return np.where(near, self.zero + np.hypot(start, self.offsets / velocity), np.nan)


def analyse(samples: Array, dt: float, offsets: Floats) -> Sounding | None:
    """Find the reflections of a CMP whose traces have these antenna separations. None if no direct wave is seen."""
    stacker = _Stacker(samples, dt, offsets)
    step = stacker.period / SCANS_PER_PERIOD
    lines = Curves(offsets)
    intercepts = np.arange(-2 * stacker.period, stacker.duration / 2, step)
    air = stacker.scan(lines, intercepts, np.array([AIR_VELOCITY]))[1]
    if air:
        stacker.mute(lines(air.time, air.velocity))
    ground = stacker.scan(lines, intercepts, VELOCITIES)[1]
    if ground:
        stacker.mute(lines(ground.time, ground.velocity))
    if not (direct := ground or air):
        return None

    hyperbolas = Curves(offsets, direct.time)
    starts = np.arange(step / 2, max(stacker.duration - direct.time - 2 * stacker.period, step), step)
    semblance, wave = stacker.scan(hyperbolas, starts, VELOCITIES)
    events = list[Wave]()
    while wave and len(events) < MAX_REFLECTIONS:
        clear = stacker.unblanked(hyperbolas(wave.time, wave.velocity)) - direct.time
        furthest = clear.max(initial=wave.time * (1 + 1e-6))
        relative_sd = TIME_SD_PERIODS * stacker.period * furthest / (furthest**2 - wave.time**2)
        events.append(replace(wave, velocity_sd=relative_sd * wave.velocity))
        stacker.mute(Curves(offsets, direct.time, np.inf)(wave.time, wave.velocity))
        wave = stacker.scan(hyperbolas, starts, VELOCITIES)[1]

    kept = _primaries(events, stacker.period)
    rejected = [event for event in events if event not in kept]
    longest = float(starts[-1] + step / 2)
    return Sounding(air, ground, stacker.period, semblance, longest, kept, dix(kept, stacker.period), rejected)


def dix(reflections: list[Wave], period: float) -> Floats:
    """Rows of depth, interval velocity and its sd, by Dix's equation (1955): v² Δt = Δ(V² t), with V the RMS velocity.

    The velocity is NaN where no layer could lie between two reflections.
    """
    time, rms, rms_sd = np.reshape([(wave.time, wave.velocity, wave.velocity_sd) for wave in reflections], (-1, 3)).T
    interval = np.diff(time, prepend=0)
    squared = np.diff(rms**2 * time, prepend=0) / interval
    velocity = np.sqrt(np.where(squared > 0, squared, np.nan))
    own = (2 * rms * rms_sd * time) ** 2 + (rms**2 * TIME_SD_PERIODS * period) ** 2  # the variance of each V² t
    sd = np.sqrt(own + np.append(0, own[:-1])[: len(own)]) / (2 * velocity * interval)
    return np.column_stack([np.cumsum(velocity * interval / 2), velocity, sd])


def _primaries(events: list[Wave], period: float) -> list[Wave]:
    """The events in order of time, without multiples, those with too little moveout, and those that fit no layer.

    The clearest are taken first.
    """
    kept = list[Wave]()
    for event in sorted(events, key=lambda wave: -wave.semblance):
        multiple = any(
            abs(event.time - 2 * other.time) < period / 2
            and abs(event.velocity - other.velocity) < 2 * event.velocity_sd
            for other in events
        )
        if multiple or event.velocity_sd > MAX_RELATIVE_SD * event.velocity:
            continue
        trial = sorted([*kept, event], key=lambda wave: wave.time)
        velocities = dix(trial, period)[:, 1]
        apart = (np.diff([wave.time for wave in trial]) > period).all()
        if apart and ((velocities >= VELOCITIES[0]) & (velocities <= VELOCITIES[-1])).all():
            kept = trial
    return kept

"""Finding mains hum, and removing it without moving an onset.

A notch filter rings before or after every arrival. Here a steady sine is fitted to the quiet parts of each
trace and subtracted, so the arrivals are left as they were. Frequencies are in Hz.
"""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.signal.filters import running_mean
from tuitomo.survey.arrays import Floats, Mask

# The world's two mains frequencies.
MAINS_FREQUENCIES = (50.0, 60.0)
# A grid holds its frequency to a few parts in a thousand. A site's own generator may be off by this fraction.
MAX_FREQUENCY_ERROR = 0.02
# Trial frequencies drift apart by this many cycles over the record, which leaves little of the hum.
TRIAL_STEP_CYCLES = 0.04
# At most this many are tried to each side of the nominal one, for speed.
MAX_TRIALS_EACH_SIDE = 12
# The frequency is sought on at most this many traces, also for speed.
SEARCH_TRACES = 24
# The multiples of the frequency that are fitted. Transformers and rectifiers add the odd ones.
HARMONICS = (1, 3, 5)
# With less of a cycle in the record, hum cannot be told from drift, and is removed as drift is.
MIN_RECORD_CYCLES = 0.75
# The fit weighs each sample by the inverse power of what is left round it, over this many cycles.
POWER_WINDOW_CYCLES = 0.25
# The weights depend on the fit, so it is made this many times.
REWEIGHTINGS = 4
# The quiet part of a trace is this fraction of it.
QUIET_FRACTION = 0.25
# Hum is removed only where that lowers the quiet part's amplitude by this factor. On noise alone a fit gains less.
MIN_NOISE_REDUCTION = 1.5


@dataclass(frozen=True)
class Hum:
    """A steady sine of one `frequency`, with its odd harmonics, in traces whose sample interval is `dt` seconds."""

    frequency: float
    dt: float

    def fit(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the hum in (traces, samples) `values`, and the factor by which its removal quietens each trace."""
        count = values.shape[1]
        cycles = self.frequency * self.dt * np.arange(count)
        multiples = [multiple for multiple in HARMONICS if multiple * self.frequency * self.dt < 0.5]
        sines = np.array([wave(2 * np.pi * multiple * cycles) for multiple in multiples for wave in (np.sin, np.cos)])
        basis = np.vstack([sines, np.ones(count), np.linspace(-1, 1, count)])
        products = (basis[:, None] * basis).reshape(-1, count).T
        window = max(POWER_WINDOW_CYCLES / (self.frequency * self.dt), 5)
        values = values / (scale := np.abs(values).max(axis=1, keepdims=True) + 1e-300)

        # The change from sample to sample shows where the arrivals are, however strong the hum.
        power = _power(np.gradient(values, axis=1), 2 * window)
        for _ in range(REWEIGHTINGS):
            weights = 1 / (power + np.quantile(power[:, ::4], QUIET_FRACTION, axis=1, keepdims=True))
            weights /= weights.sum(axis=1, keepdims=True)
            normal = (weights @ products).reshape(-1, len(basis), len(basis)) + 1e-9 * np.eye(len(basis))
            amplitudes = np.linalg.solve(normal, ((weights * values) @ basis.T)[..., None])[..., 0]
            power = _power(values - amplitudes @ basis, window)

        hum = amplitudes[:, : len(sines)] @ sines
        before, after = (_local_variance(part, 2 * window) for part in (values, values - hum))
        quieter = np.sqrt(np.quantile(before, QUIET_FRACTION, axis=1) / np.quantile(after, QUIET_FRACTION, axis=1))
        # A sine that is fitted to a ringing coda quietens that, but adds to the rest of the trace.
        return hum * scale, np.minimum(quieter, np.exp(np.log(before / after).mean(axis=1)))

    def affects(self, values: Floats) -> Mask:
        """Return which traces have enough of this hum to be worth its removal."""
        return np.asarray(self.fit(values)[1] >= MIN_NOISE_REDUCTION)

    def remove(self, values: Floats, everywhere: bool = False) -> Floats:
        """Return the traces without the hum. Those that have little of it are left, unless `everywhere` is set."""
        hum, reduction = self.fit(values)
        return np.asarray(values - hum * (everywhere | (reduction >= MIN_NOISE_REDUCTION))[:, None])


def find_hum(values: Floats, dt: float, nominal: tuple[float, ...] = MAINS_FREQUENCIES) -> Hum | None:
    """Return the hum near a `nominal` frequency whose removal quietens these traces most, or None if none does."""
    values = values[:: len(values) // SEARCH_TRACES + 1]
    best = None
    best_gain = 0.0
    for stated in nominal:
        cycles = stated * dt * values.shape[1]
        if cycles < MIN_RECORD_CYCLES or stated * dt >= 0.5 / (1 + MAX_FREQUENCY_ERROR):
            continue
        step = TRIAL_STEP_CYCLES / cycles
        count = min(int(MAX_FREQUENCY_ERROR / step), MAX_TRIALS_EACH_SIDE)
        for frequency in sorted(
            {stated, _strongest_near(values, dt, stated * (1 + step * np.arange(-count, count + 1)))}
        ):
            reduction = Hum(frequency, dt).fit(values)[1]
            gain = float(np.log(reduction[reduction >= MIN_NOISE_REDUCTION]).sum())
            if gain > best_gain:
                best = Hum(frequency, dt)
                best_gain = gain
    return best


def _strongest_near(values: Floats, dt: float, frequencies: Floats) -> float:
    """Return the one of these close frequencies that has most power in the traces' quiet parts."""
    levelled = values / _power(values, 2 / (frequencies.mean() * dt))
    levelled /= np.linalg.norm(levelled, axis=1, keepdims=True) + 1e-300
    phase = 2 * np.pi * dt * np.outer(np.arange(values.shape[1]), frequencies)
    power = (levelled @ np.cos(phase)) ** 2 + (levelled @ np.sin(phase)) ** 2
    return float(frequencies[np.argmax((power**2).sum(axis=0))])


def _power(values: Floats, window: float) -> Floats:
    """Return the running mean square, which is never quite zero."""
    power = np.maximum(running_mean(values**2, window), 0)
    return np.asarray(power + 1e-10 * power.max(axis=1, keepdims=True) + 1e-100)


def _local_variance(values: Floats, window: float) -> Floats:
    """Return the running variance about the local mean, at every fourth sample."""
    return _power(values - running_mean(values, 2 * window), window)[:, ::4]

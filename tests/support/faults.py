"""Clean synthetic radar surveys in varied ground, and faults planted in a survey at random places."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from msgspec import structs
from scipy.ndimage import gaussian_filter

from tests.support.pulses import pulses
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import Recording
from tuitomo.survey.units import AIR_VELOCITY
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.qc.files import inspect_contents


def clean_survey(seed, antenna=0.0, air=False):
    """A recording and its geometry. Spacing, size, frequency, loss, noise and ground all vary with the seed.

    `antenna` moves each end toward the other by so many metres times the sine of the ray's angle.
    """
    random = np.random.default_rng(seed)
    step = random.choice([0.25, 0.3, 0.5])
    gap = random.uniform(3, 6)
    count = random.integers(18, 28)
    stations = step * np.arange(count) + (0.25 if air else 2)
    period = random.uniform(9, 16)
    t0 = random.uniform(8, 20)
    tx = np.repeat(stations, count)
    rx = np.concatenate([stations[:: (-1) ** fan] for fan in range(count)])
    grid = Grid(0, -np.ceil(stations[-1]) - 1, gap / 24, 0.125, 24, 8 * int(np.ceil(stations[-1]) + 2))
    x, z = grid.centres.T
    patches = gaussian_filter(random.normal(size=grid.shape), (8, 5)).ravel()
    bed = (z + random.uniform(-0.2, 0.2) * x < -random.uniform(stations[3], stations[-3])) * random.uniform(-0.15, 0.15)
    velocity = random.uniform(0.07, 0.12) * np.exp(0.04 * patches / patches.std() + bed)
    velocity = np.where((z > 0) & air, AIR_VELOCITY / 1e9, velocity).reshape(grid.shape)
    distance = np.hypot(gap, tx - rx)
    shift = antenna * (rx - tx) / distance
    ends = np.column_stack([0 * tx, -tx]), np.column_stack([0 * rx + gap, -rx])
    time = Tracer(grid, *ends).times(1 / velocity, 5) * np.hypot(gap, rx - tx - 2 * shift) / distance + t0
    amplitude = 8000 * (gap / distance) ** 3 * np.exp(-random.uniform(0.1, 1.0) * (distance - gap))
    values = pulses(time / 0.5, amplitude, period / 0.5, int(2 * (time.max() + 4 * period)))
    samples = (values + random.normal(30, random.uniform(5, 25), values.shape)).round().astype(np.int16)
    return Recording(samples, 0.5e-9, "ns", tx, rx), Geometry(separation=float(gap), t0=float(t0))


def inspected(recording, geometry):
    return inspect_contents([(Path("survey.rad"), "ramac", recording)], geometry, Progress())


class Planter:
    """Each fault gives the changed recording and geometry, and the traces that a finding must name.

    `covered` are the traces with a clear arrival, and `period` is in samples.
    """

    def __init__(self, recording, geometry, covered, period, seed):
        self.recording = recording
        self.geometry = geometry
        self.covered = covered
        self.period = period
        self.random = np.random.default_rng(seed)
        self.samples = recording.samples.astype(float)
        self.level = np.median(self.samples)
        self.station = self.random.choice(np.unique(recording.tx_depth)[1:-1])
        self.fan = np.flatnonzero(recording.tx_depth == self.station)
        self.few = np.sort(self.random.choice(np.flatnonzero(covered), 3, replace=False))
        self.sign = self.random.choice([-1, 1])
        self.step = np.diff(np.unique(recording.tx_depth)).min()

    def _with(self, traces, **changes):
        samples = np.clip(changes.pop("samples", self.samples), -32767, 32767).round().astype(np.int16)
        return replace(self.recording, samples=samples, **changes), self.geometry, traces

    def _delayed(self, traces, samples):
        count = self.samples.shape[1]
        return self.samples[traces][:, np.clip(np.arange(count) - samples, 0, count - 1)]

    def dead(self):
        self.samples[self.few] = 0
        return self._with(self.few)

    def clipped(self):
        swing = self.samples[self.few] - self.level
        limit = np.abs(swing).max(axis=1, keepdims=True) / 3
        self.samples[self.few] = self.level + np.clip(swing, -limit, limit)
        return self._with(self.few)

    def low_snr(self):
        self.samples[self.fan] += self.random.normal(
            0, np.abs(self.samples[self.fan] - self.level).max(), self.samples[self.fan].shape
        )
        return self._with(self.fan)

    def reversed_polarity(self):
        traces = self.fan if self.sign > 0 else self.few
        self.samples[traces] = 2 * self.level - self.samples[traces]
        return self._with(traces)

    def time_shift(self):
        self.samples[self.fan] = self._delayed(
            self.fan, self.sign * round(self.random.uniform(4e-9, 8e-9) / self.recording.dt)
        )
        return self._with(self.fan)

    def depth_error(self):
        depth = self.recording.tx_depth.copy()
        depth[self.fan] += self.sign * self.random.uniform(0.5, 1.2)
        return self._with(self.fan, tx_depth=depth)

    def missing_station(self):
        rest = self.recording.tx_depth != self.station
        return self._with(
            f"Tx {self.station:g} m",
            samples=self.samples[rest],
            tx_depth=self.recording.tx_depth[rest],
            rx_depth=self.recording.rx_depth[rest],
        )

    def repeat_mismatch(self):
        again = self._delayed(self.fan, round(5e-9 / self.recording.dt))
        depths = {
            name: np.append(depth := getattr(self.recording, name), depth[self.fan])
            for name in ("tx_depth", "rx_depth")
        }
        return self._with(
            np.append(self.fan, len(self.samples) + np.arange(len(again))),
            samples=np.vstack([self.samples, again]),
            **depths,
        )

    def time_zero(self):
        return (
            self.recording,
            structs.replace(self.geometry, t0=self.geometry.t0 + self.sign * self.random.uniform(8, 15)),
            None,
        )

    def implausible_velocity(self):
        return self.recording, structs.replace(self.geometry, separation=self.geometry.separation * 10), None

    def truncated_window(self):
        peaks = np.argmax(np.abs(self.samples - self.level), axis=1)[self.covered]
        return self._with(None, samples=self.samples[:, : int(np.quantile(peaks, self.random.uniform(0.7, 0.9)))])


FAULTS = [name for name in vars(Planter) if not name.startswith("_")]


def is_found(inspection, code, where):
    """Found and located: the findings of this code name most of the planted traces, and few others."""
    findings = [finding for finding in inspection.findings if finding.code == code.replace("_", "-")]
    if where is None or isinstance(where, str):
        return any(where is None or where in finding.stations for finding in findings)
    named = [set(finding.traces) for finding in findings if set(finding.traces) & set(where.tolist())]
    named = set().union(*named)
    return (
        len(named & set(where.tolist())) >= max(len(where) / 4, min(len(where), 3))
        and len(named) <= 2 * len(where) + 30
    )


def planted(recording, geometry, baseline, fault, seed):
    inputs = next(iter(baseline.inputs.values()))
    planter = Planter(recording, geometry, inputs.picked & (inputs.snr > 30), inputs.traces.period, seed)
    recording, geometry, where = getattr(planter, fault)()
    inspection = inspected(recording, geometry)
    return is_found(inspection, fault, where), inspection

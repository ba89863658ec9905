"""Faults of the air shots, and first arrivals that came through the air."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from tuitomo.engine.picking.traces import Traces
from tuitomo.engine.qc.qc_input import QcInput
from tuitomo.engine.time_zero import Timing, fit_air_shot
from tuitomo.survey.arrays import Mask, robust_sd
from tuitomo.survey.findings import Finding, name_traces
from tuitomo.survey.units import AIR_VELOCITY, RADAR_VELOCITIES, Units


def check_air_shot(name: str, traces: Traces) -> Iterator[Finding]:
    picked = traces.picks.picked
    time = traces.picks.time
    period = traces.period * traces.dt
    if not picked.any():
        message = f"Air shot {name}: no trace shows an arrival; shoot it again."
        yield Finding("bad-air-shot", message, tuple(range(len(traces))), severity="fail", gather=name)
        return
    shot = fit_air_shot(traces.distance[picked], time[picked])
    residual = time - shot.t0(shot.factor or 1) - traces.distance / AIR_VELOCITY / (shot.factor or 1)
    scatter = robust_sd(residual[picked])
    bad = np.flatnonzero(~(np.abs(residual) < period / 6))
    if scatter > period / 8 or len(bad) > len(traces) / 2:
        problem = "its times do not agree; hold the antennas still, away from metal, and shoot it again"
        bad = np.arange(len(traces))
    elif shot.factor and abs(shot.factor - 1) > 0.05:
        problem = f"its times rise {1 / shot.factor:.2f} times as fast as in air; check its distances"
        bad = np.arange(len(traces))
    else:
        problem = f"no arrival, or a stray one; the other {len(traces) - len(bad)} agree, and are used"
    if len(bad):
        yield Finding(
            "bad-air-shot", f"Air shot {name}, {name_traces(bad)}: {problem}.", tuple(bad.tolist()), gather=name
        )


def check_drift(timing: Timing, noticeable: float, units: Units, traces: int) -> Iterator[Finding]:
    if abs(drift := timing.last - timing.first) > noticeable:
        problem = f"Time zero moved by {drift / units.seconds:+.1f} {units.time} between the air shots"
        yield Finding(
            "drift",
            f"{problem}; it is corrected as if even, so let the radar warm up, and shoot in air more often.",
            tuple(range(traces)),
        )


def check_air_wave(inputs: QcInput) -> Generator[Finding, None, Mask]:
    """Report shallow rays that are far too early for the ground; return all that the surface may have touched.

    An antenna reaches above its feed point, so the wave can be earlier still than a head wave between the feeds.
    """
    table = inputs.table
    nothing = np.zeros(len(inputs.table), bool)
    if not inputs.units.radar or inputs.surface is None or not inputs.picked.any():
        return nothing
    time = table.time - (0 if inputs.timed else inputs.trend.intercept)
    slowness = float(np.median((time / np.maximum(table.distance, 1e-9))[inputs.picked]))
    if not 1.2 / AIR_VELOCITY < slowness < 1 / RADAR_VELOCITIES[0]:
        return nothing
    depths = np.maximum(inputs.surface - table.tx[:, 2], 0) + np.maximum(inputs.surface - table.rx[:, 2], 0)
    across = np.linalg.norm((table.rx - table.tx)[:, :2], axis=1)
    direct = slowness * table.distance
    head = across / AIR_VELOCITY + depths * np.sqrt(slowness**2 - AIR_VELOCITY**-2)
    early = inputs.picked & (depths < across) & (time < direct / 1.4)
    if np.count_nonzero(early) < 3:
        return nothing
    touched = (head < 1.1 * direct) | ((depths < 1.5 * across) & (time < direct / 1.15))
    traces = np.flatnonzero(early | (inputs.picked & touched & (time < direct / 1.15)))
    deepest = inputs.surface - min(table.tx[traces, 2].min(), table.rx[traces, 2].min())
    problem = f"the first arrival came through the air, or a very fast top, with antennas down to {deepest:.2g} m"
    message = f"{name_traces(traces).capitalize()}: {problem}; prune them, or give the panel air."
    yield replace(inputs.finding("air-wave", traces, message), severity="warn")
    return np.asarray(touched)

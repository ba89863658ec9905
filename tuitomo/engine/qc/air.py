"""Checks of the air shots and the drift of time zero, and of first arrivals that came through the air (air waves).

Values with no stated derivation were chosen by trial.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from tuitomo.engine.picking.traces import Traces
from tuitomo.engine.qc.qc_input import QcInput
from tuitomo.engine.time_zero import Timing, fit_air_shot
from tuitomo.survey.arrays import Mask, robust_sd
from tuitomo.survey.findings import Finding, name_traces
from tuitomo.survey.table import Table
from tuitomo.survey.units import AIR_VELOCITY, RADAR_VELOCITIES, Units

# A pick in air is an outlier from period / 6 off the shot's line: far more than a clear pick's sd, and
# less than a skipped lobe.
MAX_AIR_RESIDUAL_PERIOD_DIVISOR = 6
# A shot whose picks scatter by more than this cannot fix time zero to a tenth of a period or so.
MAX_AIR_SCATTER_PERIODS = 1 / 8
# Nor can one with a larger fraction of outliers, since the robust fit needs a majority.
MAX_AIR_OUTLIER_FRACTION = 0.5
# A walk-away further than this fraction off the velocity in air more likely has wrong distances than a wrong clock.
MAX_TIME_FACTOR_ERROR = 0.05

# Air waves are sought only where the median slowness is this many times that of air; else the two are too alike.
MIN_SLOWNESS_OVER_AIR = 1.2
# A shallow ray that is this many times as fast as the median came through the air. A lower limit would
# take more fast layers for air.
MIN_AIR_WAVE_VELOCITY_RATIO = 1.4
# A finding takes this many such rays, since one or two may be mispicks.
MIN_AIR_WAVE_RAYS = 3
# Once there is an air wave, wider limits find the other rays that it may have touched. They are only
# this many times as fast, with their two depths adding up to at most this many horizontal distances.
MIN_TOUCHED_VELOCITY_RATIO = 1.15
MAX_TOUCHED_DEPTHS_OVER_DISTANCE = 1.5
# A ray is also touched if its head wave is due within this factor of its direct time, and so may interfere.
MAX_TOUCHED_HEAD_WAVE_TIME_RATIO = 1.1


def check_air_shot(name: str, traces: Traces) -> Iterator[Finding]:
    """Yield a `bad-air-shot` finding if a picked air shot lacks arrivals, has outliers, or has the wrong velocity."""
    picked = traces.picks.picked
    time = traces.picks.time
    period = traces.period * traces.dt
    if not picked.any():
        message = f"Air shot {name}: no trace shows an arrival; shoot it again."
        yield Finding("bad-air-shot", message, tuple(range(len(traces))), severity="fail", gather=name)
        return

    shot = fit_air_shot(traces.distance[picked], time[picked])
    factor = shot.factor or 1
    residual = time - shot.t0(factor) - traces.distance / AIR_VELOCITY / factor
    scatter = robust_sd(residual[picked])
    agrees = np.abs(residual) < period / MAX_AIR_RESIDUAL_PERIOD_DIVISOR  # False where there is no pick
    bad = np.flatnonzero(~agrees)

    if scatter > MAX_AIR_SCATTER_PERIODS * period or len(bad) > MAX_AIR_OUTLIER_FRACTION * len(traces):
        problem = "its times do not agree; hold the antennas still, away from metal, and shoot it again"
        bad = np.arange(len(traces))
    elif shot.factor and abs(shot.factor - 1) > MAX_TIME_FACTOR_ERROR:
        problem = f"its times rise {1 / shot.factor:.2f} times as fast as in air; check its distances"
        bad = np.arange(len(traces))
    else:
        problem = f"no arrival, or a stray one; the other {len(traces) - len(bad)} agree, and are used"
    if len(bad):
        message = f"Air shot {name}, {name_traces(bad)}: {problem}."
        yield Finding("bad-air-shot", message, tuple(bad.tolist()), gather=name)


def check_drift(timing: Timing, tolerance: float, units: Units, trace_count: int) -> Iterator[Finding]:
    """Yield a `drift` finding on every trace if time zero moved by over `tolerance` seconds between the air shots."""
    drift = timing.last - timing.first
    if abs(drift) > tolerance:
        problem = f"Time zero moved by {drift / units.seconds:+.1f} {units.time} between the air shots"
        yield Finding(
            "drift",
            f"{problem}; it is corrected as if even, so let the radar warm up, and shoot in air more often.",
            tuple(range(trace_count)),
        )


def through_air(table: Table, surface: float) -> tuple[Mask, Mask]:
    """The shallow radar rays that are far too early for the median slowness, and all that the air may have touched.

    The head wave along a `surface` of this elevation is due at x / c + (z₁ + z₂) √(s² - 1 / c²), for a horizontal
    distance x, antenna depths z, slowness s and velocity in air c. An antenna reaches above its feed point, so the
    wave can be earlier still.
    """
    nothing = np.zeros(len(table), bool)
    time = table.time
    picked = np.isfinite(time) & (table.distance > 0)
    slowness = float(np.median(time[picked] / table.distance[picked])) if picked.any() else 0.0
    if not MIN_SLOWNESS_OVER_AIR / AIR_VELOCITY < slowness < 1 / RADAR_VELOCITIES[0]:
        return nothing, nothing

    depth_sum = np.maximum(surface - table.tx[:, 2], 0) + np.maximum(surface - table.rx[:, 2], 0)
    horizontal = np.linalg.norm((table.rx - table.tx)[:, :2], axis=1)
    direct_time = slowness * table.distance
    head_wave_time = horizontal / AIR_VELOCITY + depth_sum * np.sqrt(slowness**2 - AIR_VELOCITY**-2)

    early = picked & (depth_sum < horizontal) & (time < direct_time / MIN_AIR_WAVE_VELOCITY_RATIO)
    if np.count_nonzero(early) < MIN_AIR_WAVE_RAYS:
        return nothing, nothing

    somewhat_early = time < direct_time / MIN_TOUCHED_VELOCITY_RATIO
    shallow = depth_sum < MAX_TOUCHED_DEPTHS_OVER_DISTANCE * horizontal
    touched = (head_wave_time < MAX_TOUCHED_HEAD_WAVE_TIME_RATIO * direct_time) | (shallow & somewhat_early)
    return early | (picked & touched & somewhat_early), touched


def check_air_wave(inputs: QcInput) -> Generator[Finding, None, Mask]:
    """Yield an `air-wave` finding on the rays `through_air`, and return all that the surface may have touched."""
    table = inputs.table
    if not inputs.units.radar or inputs.surface is None or not inputs.picked.any():
        return np.zeros(len(table), bool)
    timed = replace(table, time=table.time - (0 if inputs.timed else inputs.trend.intercept))
    early, touched = through_air(timed, inputs.surface)
    if not len(traces := np.flatnonzero(early)):
        return touched

    deepest = inputs.surface - min(table.tx[traces, 2].min(), table.rx[traces, 2].min())
    problem = f"the first arrival came through the air, or a very fast top, with antennas down to {deepest:.2g} m"
    message = f"{name_traces(traces).capitalize()}: {problem}; an inversion leaves them out unless the panel has air."
    yield replace(inputs.finding("air-wave", traces, message), severity="warn")
    return np.asarray(touched)

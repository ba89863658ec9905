"""Checks of the apparent velocities: implausible values, a wrong time zero, a bias with angle, and anisotropy.

Values with no stated derivation were chosen by trial.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tuitomo.engine.anisotropy import WIDE_APERTURE_DEGREES, diagnose
from tuitomo.engine.qc.qc_input import MIN_RAYS_FOR_COARSE_MODEL, QcInput
from tuitomo.engine.trend import CoarseFit, fit_coarse
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.findings import Finding, name_traces
from tuitomo.survey.plane import is_flat
from tuitomo.survey.units import RADAR_VELOCITIES, SEISMIC_VELOCITIES, significant

# If most velocities are implausible, the units or the geometry are at fault, and not single picks.
MAX_IMPLAUSIBLE_FRACTION = 0.5

# Sensors that spread less than this across their main direction, over their spread along it, lie on one
# line. There, times bend with distance by refraction, which would pass for a wrong time zero.
MIN_SENSOR_SPREAD_RATIO = 0.05
# To tell a time zero from a velocity, the long rays must be this many times as long as the short ones.
MIN_DISTANCE_RATIO = 1.15
# The quantiles that stand for the short, the long and the steep rays, so that a few extreme ones do not.
SHORT_RAY_QUANTILE = 0.05
LONG_RAY_QUANTILE = 0.95
STEEP_RAY_QUANTILE = 0.95
# A misfit is the RMS of this fraction of the residuals, which leaves out a few mispicks.
MISFIT_KEPT_FRACTION = 0.95

# The least error of time zero, over the median time: the curving of rays alone can leave less than this.
MIN_TIME_ZERO_ERROR_FRACTION = 0.06
# That limit is raised by this factor if time zero was given and a bias with angle fits better, since
# curved rays alone can do the same.
CURVED_RAY_ALLOWANCE = 1.5
# The error must also be this many time tolerances, a quarter of a period: more than the choice of onset explains.
MIN_TIME_ZERO_ERROR_TOLERANCES = 2.5
# The least change of velocity between horizontal and steep rays. A lower limit would report what the
# coarse model leaves unexplained.
MIN_ANGLE_BIAS_FRACTION = 0.05
# Either effect must be this many times its fit's misfit, or structure that the model lacks could cause it.
MIN_EFFECT_OVER_MISFIT = 6
# The ratio of misfits that decides between the two causes. Closer fits cannot tell them apart.
MIN_DECISIVE_MISFIT_RATIO = 1.15


def check_velocities(inputs: QcInput, suspect: Mask) -> Iterator[Finding]:
    """Yield the `implausible-velocity`, `anisotropy`, `time-zero` and `angle-bias` findings of a gather.

    `suspect` marks the traces that other checks have found fault with, which are left out of the fits.
    Nothing is checked where the distance between the holes is a guess.
    """
    table = inputs.table
    units = inputs.units
    if not inputs.picked.any() or not inputs.placed:
        return

    low, high = RADAR_VELOCITIES if units.radar else SEISMIC_VELOCITIES
    implausible = inputs.picked & ((table.time * high < table.distance) | (table.time * low > table.distance))
    if np.count_nonzero(implausible) > MAX_IMPLAUSIBLE_FRACTION * np.count_nonzero(inputs.picked):
        speed = (
            f"of about {significant(table.apparent_velocity / units.metres_per_second, 2):g} {units.velocity}"
            if table.usable.any()
            else "below zero"
        )
        message = (
            f"No ground has the apparent velocity {speed}; check the time unit, time zero and the holes' positions."
        )
        message += _suggest_time_zero(inputs, low, high)
        yield replace(inputs.finding("implausible-velocity", np.flatnonzero(implausible), message), severity="fail")
        return

    traces = np.flatnonzero(implausible & ~suspect)
    if len(traces):
        message = f"{name_traces(traces).capitalize()}: no ground is so fast or so slow; check the picks."
        yield inputs.finding("implausible-velocity", traces, message)

    trusted = inputs.picked & ~(suspect | implausible)
    if np.count_nonzero(trusted) < MIN_RAYS_FOR_COARSE_MODEL:
        return
    diagnosis = diagnose(table.select(trusted))
    if diagnosis.called_for and is_flat(table.tx, table.rx):
        fit = diagnosis.with_model
        size = f"{100 * fit.excess:.1f} % anisotropy, fast at {round(fit.fast_axis) % 180}°"
        message = (
            f"The times call for {size}; an isotropic tomogram would draw false structure. Invert with anisotropy."
        )
        yield Finding("anisotropy", message, severity="note")

    surely_anisotropic = diagnosis.called_for and diagnosis.aperture >= WIDE_APERTURE_DEGREES
    for fault in _check_time_zero_and_angle(inputs, trusted):
        if not (surely_anisotropic and fault.code == "angle-bias"):
            yield fault


def _suggest_time_zero(inputs: QcInput, low: float, high: float) -> str:
    """Return a sentence on a later time zero that would give a velocity between these, or "" if none would."""
    table = inputs.table.select(inputs.table.usable)
    units = inputs.units
    if len(table) < MIN_RAYS_FOR_COARSE_MODEL or _distances_too_alike(table.distance):
        return ""
    offset = float(fit_coarse(table, np.ones((len(table), 1))).coefficients[0])
    slowness = float(np.median((table.time - offset) / table.distance))
    if offset <= 0 or not 1 / high < slowness < 1 / low:
        return ""
    later = units.format_time(offset)
    speed = units.format_velocity(1 / slowness)
    return f" Times against distance put time zero about {later} later, which would give {speed}."


def _check_time_zero_and_angle(inputs: QcInput, trusted: Mask) -> Iterator[Finding]:
    """Report a wrong time zero or a bias with angle, whichever fits better; or both, as they look alike."""
    table = inputs.table.select(trusted)
    units = inputs.units
    sensors = np.concatenate([table.tx, table.rx])
    spread = np.linalg.svd(sensors - sensors.mean(axis=0), compute_uv=False)
    if spread[1] < MIN_SENSOR_SPREAD_RATIO * spread[0] or _distances_too_alike(table.distance):
        return
    typical_time = float(np.median(table.time))

    offset_fit = fit_coarse(table, np.ones((len(table), 1)))
    offset = float(offset_fit.coefficients[0])
    offset_misfit = _misfit(offset_fit)

    # Anisotropy changes a time in proportion to the distance; a long antenna does not. Both are tried.
    tilt = np.sin(np.radians(table.angle)) ** 2
    steep_tilt = float(np.quantile(tilt, STEEP_RAY_QUANTILE))
    anisotropy_term = tilt * table.distance
    antenna_term = tilt * float(np.median(table.distance[tilt >= steep_tilt]))
    angle_fit = min((fit_coarse(table, term[:, None]) for term in (anisotropy_term, antenna_term)), key=_misfit)
    bias = -float(angle_fit.coefficients[0]) * steep_tilt / float(np.median(angle_fit.slowness))
    angle_misfit = _misfit(angle_fit)

    allowance = CURVED_RAY_ALLOWANCE if inputs.timed and angle_misfit < offset_misfit else 1
    has_offset = abs(offset) > max(
        allowance * MIN_TIME_ZERO_ERROR_FRACTION * typical_time,
        MIN_TIME_ZERO_ERROR_TOLERANCES * inputs.time_tolerance,
        MIN_EFFECT_OVER_MISFIT * offset_misfit,
    )
    has_bias = abs(bias) > MIN_ANGLE_BIAS_FRACTION and abs(bias) * typical_time > MIN_EFFECT_OVER_MISFIT * angle_misfit

    # A time zero that was given gets the benefit of the doubt. One that is merely the first sample does not.
    decisive = MIN_DECISIVE_MISFIT_RATIO
    bias_wins = has_bias and offset_misfit > decisive * angle_misfit * (1 if inputs.timed else decisive)
    offset_wins = has_offset and angle_misfit > offset_misfit * (decisive**2 if inputs.timed else 1 / decisive)

    if has_offset and not bias_wins:
        remedy = (
            "check it and the air distance, or else correct for the antennas"
            if inputs.timed
            else "give air shots or --t0"
        )
        error = f"{units.format_time(abs(offset))} {'later' if offset > 0 else 'earlier'}"
        message = f"Times against distance put time zero {error} than is assumed; {remedy}."
        yield Finding("time-zero", message, tuple(np.flatnonzero(trusted).tolist()))
    if has_bias and not offset_wins:
        traces = np.flatnonzero(trusted)[tilt > steep_tilt / 2]
        angle = np.degrees(np.arcsin(np.sqrt(steep_tilt)))
        direction = "faster" if bias > 0 else "slower"
        problem = f"Rays at {angle:.0f}° are {100 * abs(bias):.0f} % {direction} than horizontal ones"
        message = f"{problem}; unless that is anisotropy, check time zero, or correct for the antennas."
        yield Finding("angle-bias", message, tuple(traces.tolist()))


def _distances_too_alike(distance: Floats) -> bool:
    """Return whether the rays are too nearly of one length to tell a time zero from a velocity."""
    long = np.quantile(distance, LONG_RAY_QUANTILE)
    short = np.quantile(distance, SHORT_RAY_QUANTILE)
    return bool(long < MIN_DISTANCE_RATIO * short)


def _misfit(fit: CoarseFit) -> float:
    """Return the RMS, in seconds, of all but the worst few of a fit's residuals."""
    return float(np.sqrt(np.mean(np.sort(fit.residual**2)[: int(MISFIT_KEPT_FRACTION * len(fit.residual))])))

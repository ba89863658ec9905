"""Checks of the apparent velocities: implausible values, and anisotropy.

Values with no stated derivation were chosen by trial.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tuitomo.engine.anisotropy import diagnose
from tuitomo.engine.qc.qc_input import MIN_RAYS_FOR_COARSE_MODEL, QcInput
from tuitomo.engine.trend import fit_coarse
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.findings import Finding
from tuitomo.survey.plane import is_flat
from tuitomo.survey.units import RADAR_VELOCITIES, SEISMIC_VELOCITIES, significant

# If most velocities are implausible, the units or the geometry are at fault, and not single picks.
MAX_IMPLAUSIBLE_FRACTION = 0.5

# To tell a time zero from a velocity, the long rays must be this many times as long as the short ones.
MIN_DISTANCE_RATIO = 1.15
# The quantiles that stand for the short and the long rays, so that a few extreme ones do not.
SHORT_RAY_QUANTILE = 0.05
LONG_RAY_QUANTILE = 0.95


def check_velocities(inputs: QcInput, suspect: Mask) -> Iterator[Finding]:
    """Yield the `implausible-velocity` and `anisotropy` findings of a gather.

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
        message = f"{inputs.name_traces(traces).capitalize()}: no ground is so fast or so slow; check the picks."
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


def _distances_too_alike(distance: Floats) -> bool:
    """Return whether the rays are too nearly of one length to tell a time zero from a velocity."""
    long = np.quantile(distance, LONG_RAY_QUANTILE)
    short = np.quantile(distance, SHORT_RAY_QUANTILE)
    return bool(long < MIN_DISTANCE_RATIO * short)

"""Faults that show in the apparent velocities."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tuitomo.engine.anisotropy import WIDE, diagnose
from tuitomo.engine.qc.qc_input import FEWEST_FOR_GROUND, QcInput
from tuitomo.engine.trend import CoarseFit, fit_coarse
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.findings import Finding, name_traces
from tuitomo.survey.plane import is_flat
from tuitomo.survey.units import RADAR_VELOCITIES, SEISMIC_VELOCITIES, significant

TIME_ZERO = 0.06  # of the typical time: the curving of rays alone can leave less than this
CLEARLY = 1.15  # the ratio of misfits that decides between two causes
ANGLE_BIAS = 0.05  # of the velocity, between level and steep rays


def check_velocities(inputs: QcInput, suspect: Mask) -> Iterator[Finding]:
    """`suspect` are the traces that other checks have found fault with."""
    table = inputs.table
    units = inputs.units
    if not inputs.picked.any():
        return
    if inputs.placed:
        low, high = RADAR_VELOCITIES if units.radar else SEISMIC_VELOCITIES
        wild = inputs.picked & ((table.time * high < table.distance) | (table.time * low > table.distance))
        if np.count_nonzero(wild) > np.count_nonzero(inputs.picked) / 2:
            speed = (
                f"of about {significant(table.apparent_velocity / units.metres_per_second, 2):g} {units.velocity}"
                if table.usable.any()
                else "below zero"
            )
            message = (
                f"No ground has the apparent velocity {speed}; check the time unit, time zero and the holes' positions."
            )
            message += _time_zero_that_would_serve(inputs, low, high)
            yield replace(inputs.finding("implausible-velocity", np.flatnonzero(wild), message), severity="fail")
            return
        if len(traces := np.flatnonzero(wild & ~suspect)):
            message = f"{name_traces(traces).capitalize()}: no ground is so fast or so slow; check the picks."
            yield inputs.finding("implausible-velocity", traces, message)
        suspect = suspect | wild

    if inputs.placed and np.count_nonzero(sound := inputs.picked & ~suspect) >= FEWEST_FOR_GROUND:
        found = diagnose(table.select(sound))
        if found.called_for and is_flat(table.tx, table.rx):
            kind = found.with_ground
            size = f"{100 * kind.excess:.1f} % anisotropy, fast at {round(kind.fast_axis) % 180}°"
            message = (
                f"The times call for {size}; an isotropic tomogram would draw false structure. Invert with anisotropy."
            )
            yield Finding("anisotropy", message, severity="note")
        explained = found.called_for and found.aperture >= WIDE
        yield from (
            fault for fault in _against_distance(inputs, sound) if not (explained and fault.code == "angle-bias")
        )


def _time_zero_that_would_serve(inputs: QcInput, low: float, high: float) -> str:
    """A sentence, if the times rise with distance at a velocity between these."""
    table = inputs.table.select(inputs.table.usable)
    units = inputs.units
    if len(table) < FEWEST_FOR_GROUND or _alike(table.distance):
        return ""
    offset = float(fit_coarse(table, np.ones((len(table), 1))).coefficients[0])
    slowness = float(np.median((table.time - offset) / table.distance))
    if offset <= 0 or not 1 / high < slowness < 1 / low:
        return ""
    later = units.format_time(offset)
    speed = units.format_velocity(1 / slowness)
    return f" Times against distance put time zero about {later} later, which would give {speed}."


def _against_distance(inputs: QcInput, sound: Mask) -> Iterator[Finding]:
    """A wrong time zero and a bias with angle look alike. The one that fits better is reported, or both."""
    table = inputs.table.select(sound)
    units = inputs.units
    spread = np.linalg.svd((sensors := np.concatenate([table.tx, table.rx])) - sensors.mean(axis=0), compute_uv=False)
    if spread[1] < 0.05 * spread[0]:  # along one line, times bend with distance by refraction
        return
    if _alike(table.distance):
        return
    tilt = np.sin(np.radians(table.angle)) ** 2
    typical = float(np.median(table.time))
    steep = float(np.quantile(tilt, 0.95))
    timing = fit_coarse(table, np.ones((len(table), 1)))
    # Anisotropy changes a time in proportion to the distance; a long antenna does not.
    shapes = tilt * table.distance, tilt * float(np.median(table.distance[tilt >= steep]))
    angled = min((fit_coarse(table, shape[:, None]) for shape in shapes), key=_misfit)
    offset = float(timing.coefficients[0])
    change = -float(angled.coefficients[0]) * steep / float(np.median(angled.slowness))

    doubt = 1.5 if inputs.timed and _misfit(angled) < _misfit(timing) else 1  # bent rays alone can do the same
    late = abs(offset) > max(doubt * TIME_ZERO * typical, 2.5 * inputs.noticeable, 6 * _misfit(timing))
    bent = abs(change) > ANGLE_BIAS and abs(change) * typical > 6 * _misfit(angled)
    if late and not (bent and _misfit(timing) > CLEARLY * _misfit(angled) * (1 if inputs.timed else CLEARLY)):
        remedy = (
            "check it and the air distance, or else correct for the antennas"
            if inputs.timed
            else "give air shots or --t0"
        )
        error = f"{units.format_time(abs(offset))} {'later' if offset > 0 else 'earlier'}"
        message = f"Times against distance put time zero {error} than is assumed; {remedy}."
        yield Finding("time-zero", message, tuple(np.flatnonzero(sound).tolist()))
    if bent and not (late and _misfit(angled) > _misfit(timing) * (CLEARLY**2 if inputs.timed else 1 / CLEARLY)):
        traces = np.flatnonzero(sound)[tilt > steep / 2]
        angle = np.degrees(np.arcsin(np.sqrt(steep)))
        problem = (
            f"Rays at {angle:.0f}° are {100 * abs(change):.0f} % {'faster' if change > 0 else 'slower'} than level ones"
        )
        message = f"{problem}; unless that is anisotropy, check time zero, or correct for the antennas."
        yield Finding("angle-bias", message, tuple(traces.tolist()))


def _alike(distance: Floats) -> bool:
    """Too much so to tell a time zero from a velocity."""
    return bool(np.quantile(distance, 0.95) < 1.15 * np.quantile(distance, 0.05))


def _misfit(fit: CoarseFit) -> float:
    """The RMS of all but the worst twentieth of the residuals."""
    return float(np.sqrt(np.mean(np.sort(fit.residual**2)[: int(0.95 * len(fit.residual))])))

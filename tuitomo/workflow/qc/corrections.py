"""Setting and fitting a gather's corrections: station statics, extended sensors, and antenna length.

The picks are not changed. Corrections are applied as times are read, and can be switched off.
"""

import re
from typing import Annotated, Literal

import numpy as np
from msgspec.structs import replace

from tuitomo.engine.anisotropy import certain_anisotropy
from tuitomo.engine.antennas import fit_antenna
from tuitomo.formats.text import parse_number
from tuitomo.store.project import Project
from tuitomo.store.records import CorrectionRecord
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Notes, Progress
from tuitomo.survey.units import AIR_VELOCITY, SECONDS, SOUND_IN_AIR
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.qc.adopting import with_statics

MIN_ANTENNA_RAYS = 20  # fewer cannot define a curve against angle

Fit = Literal["nothing", "tx-shifts", "rx-shifts", "all-shifts", "antenna", "antenna-scale"]


class CorrectionSettings(Settings, frozen=True, kw_only=True):
    """A gather's corrections as the user gives them, and which to fit. Times are in the gather's unit."""

    fit: Annotated[Fit, about("what to estimate from the data; antenna-scale scales the curve below")] = "nothing"
    air_gather: Annotated[str | None, about("take the antenna curve from this gather, shot in air", "NAME")] = None
    tx_shifts: Annotated[str | None, about("statics: how late each source is, as '6.3=4 6.6=-1.5'", "STATION=TIME")] = (
        None
    )
    rx_shifts: Annotated[str | None, about("statics: how late each receiver is", "STATION=TIME")] = None
    tx_width: Annotated[float, about("of an extended source; 0 is a point", "METRES", low=0)] = 0.0
    rx_width: Annotated[float, about("of an extended receiver", "METRES", low=0)] = 0.0
    points: Annotated[int, about("across an extended face, edges included", "N", low=2, high=25)] = 3
    antenna: Annotated[str | None, about("shift of the effective points with angle, as '0=0 45=0.2'", "DEG=METRES")] = (
        None
    )
    move_points: Annotated[bool, about("end the rays at those points; else the times are scaled instead")] = False
    off: Annotated[bool, about("keep the corrections, but do not apply them")] = False

    @classmethod
    def of(cls, gather: Gather) -> "CorrectionSettings":
        """The gather's stored corrections, as settings to edit."""
        corrections = gather.record.corrections
        seconds = SECONDS[gather.record.time_unit]
        return cls(
            tx_shifts=_format_pairs(corrections.tx_shifts, seconds),
            rx_shifts=_format_pairs(corrections.rx_shifts, seconds),
            tx_width=corrections.tx_width,
            rx_width=corrections.rx_width,
            points=corrections.points,
            antenna=_format_pairs(corrections.antenna, 1),
            move_points=corrections.move_points,
            off=corrections.off,
        )


def _format_pairs(pairs: list[tuple[float, float]], unit: float) -> str | None:
    return " ".join(f"{key:.9g}={value / unit:.6g}" for key, value in pairs) or None


def _parse_pairs(text: str | None, unit: float) -> list[tuple[float, float]]:
    """Read text such as '6.3=4 6.6=-1.5' as sorted pairs, with each value multiplied by `unit`."""
    pairs = {}
    for item in filter(None, re.split(r",?[;\s]+", re.sub(r"\s*=\s*", "=", text or ""))):
        match [parse_number(word) for word in item.split("=")]:
            case [float(key), float(value)]:
                pairs[key] = value * unit
            case _:
                raise InputError(f"'{item}' is not a place and a value", "Write such as '6.3=4 6.6=-1.5'")
    return sorted(pairs.items())


def describe_corrections(corrections: CorrectionRecord) -> str:
    """The kinds of correction that are present, as text such as 'time shifts, antenna', or 'none'."""
    parts = {
        "time shifts": corrections.tx_shifts or corrections.rx_shifts,
        "extended faces": corrections.tx_width or corrections.rx_width,
        "antenna": corrections.antenna,
        "time zero": corrections.adopted.delays,
        "delay with angle": corrections.adopted.angle,
        "positions": corrections.adopted.tx_moves or corrections.adopted.rx_moves,
    }
    return ", ".join(name for name, present in parts.items() if present) or "none"


def with_corrections(gather: Gather, corrections: CorrectionRecord) -> Gather:
    """The gather as it would be with these corrections. Nothing is stored."""
    return Gather(gather.project, gather.name, replace(gather.record, corrections=corrections))


def velocity_scatter(gather: Gather) -> float:
    """The sd of the used rays' apparent velocities, as a share of their mean; NaN if there are none."""
    velocity = gather.table.select(gather.used).velocities
    return float(np.std(velocity) / np.mean(velocity)) if len(velocity) else np.nan


def correct(project: Project, name: str, settings: CorrectionSettings, progress: Progress, reset: bool = False) -> None:
    """Replace a gather's corrections by those in `settings`, after fitting any that they ask for.

    Estimates that were adopted are kept, unless `reset` is set.
    """
    gather = Gather.of(project, name)
    if gather.record.mode == "air":
        raise InputError(f"{name} is an air shot", "Name a gather that was shot through the ground")
    corrections = _given_corrections(gather, settings)
    if not reset:
        corrections = replace(corrections, adopted=gather.record.corrections.adopted)

    if settings.air_gather:
        air = Gather.of(project, settings.air_gather)
        in_air = AIR_VELOCITY if air.units.radar else SOUND_IN_AIR
        corrections = replace(corrections, antenna=_fit_antenna_curve(air, in_air, None))
    if settings.fit == "antenna-scale" and not corrections.antenna:
        raise InputError("There is no antenna curve to scale", "Give one with --air-gather or --antenna")
    if settings.fit.startswith("antenna"):
        pattern = np.array(corrections.antenna) if settings.fit == "antenna-scale" else None
        curve = _fit_antenna_curve(with_corrections(gather, corrections), None, pattern)
        corrections = replace(corrections, antenna=curve)
    elif settings.fit != "nothing":
        corrections = _fit_statics(gather, corrections, settings.fit, progress)

    if corrections.move_points and not corrections.antenna:
        raise InputError("There is no antenna curve by which to move the points", "Give one, or --fit antenna")

    progress.check()
    with project.editing:
        record = replace(Gather.of(project, name).record, corrections=replace(corrections, off=settings.off))
        project.commit(f"Correct {name}", gathers={name: record})


def _given_corrections(gather: Gather, settings: CorrectionSettings) -> CorrectionRecord:
    """The corrections that the user wrote, in SI, checked against the gather's stations and ray lengths."""
    seconds = SECONDS[gather.record.time_unit]
    antenna = _parse_pairs(settings.antenna, 1)
    if antenna and min(angle for angle, _ in antenna) >= 0:  # one side stands for both
        antenna = sorted({*antenna, *((-angle + 0, shift) for angle, shift in antenna)})
    corrections = CorrectionRecord(
        tx_shifts=_parse_pairs(settings.tx_shifts, seconds),
        rx_shifts=_parse_pairs(settings.rx_shifts, seconds),
        tx_width=settings.tx_width,
        rx_width=settings.rx_width,
        points=settings.points,
        antenna=antenna,
        move_points=settings.move_points,
    )
    for side, shifts in zip(gather.sides, (corrections.tx_shifts, corrections.rx_shifts), strict=True):
        side.check(label for label, _ in shifts)
    largest = max(corrections.tx_width, corrections.rx_width, *(2 * abs(shift) for _, shift in antenna))
    if largest > np.median(gather.table.distance):
        raise InputError("A width or shift is larger than the rays are long", "Give it in metres")
    return corrections


def _fit_antenna_curve(gather: Gather, velocity: float | None, pattern: Floats | None) -> list[tuple[float, float]]:
    """Pairs of a ray's angle in degrees and the shift of the antennas' effective points in metres.

    `velocity` is the medium's in m/s, if it is known. With a `pattern`, only the scale of that curve is fitted.
    """
    gather = with_corrections(gather, replace(gather.corrections, antenna=[]))
    used = gather.used
    if np.count_nonzero(used) < MIN_ANTENNA_RAYS or gather.record.mode == "air":
        raise InputError(
            f"{gather.name} has too few picks at known angles", "It needs positions, as a gather has, and picks"
        )
    curve = fit_antenna(gather.table.select(used), (gather.axes[0][used], gather.axes[1][used]), velocity, pattern)
    if len(curve) < 2:
        raise InputError(f"The rays of {gather.name} span too few angles for an antenna correction")
    return [(angle, round(shift, 6)) for angle, shift in curve.tolist()]


def _fit_statics(gather: Gather, corrections: CorrectionRecord, fit: Fit, progress: Progress) -> CorrectionRecord:
    """The corrections, with the statics that an inversion finds beyond them added on the sides that `fit` names."""
    trial = gather.project.copy()
    trial.commit("", gathers={gather.name: replace(gather.record, corrections=corrections)})
    anisotropic = certain_anisotropy(gather.table.select(gather.used))
    settings = InvertSettings(anisotropy="tilted" if anisotropic else "none")
    run = invert(trial, [gather.name], settings, Notes(progress))
    if run.record.errors is None:
        raise InputError(f"{gather.name} has too few picks to tell statics from the ground", "Pick more traces")
    statics = run.arrays["statics"] * [[fit != "rx-shifts"], [fit != "tx-shifts"]]
    return with_statics(corrections, gather, statics)

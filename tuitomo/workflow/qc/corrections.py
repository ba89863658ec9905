"""Setting and fitting a gather's corrections. They act on the way out, and can be lifted."""

import re
from typing import Annotated, Literal

import numpy as np
from msgspec.structs import replace
from numpy.lib.stride_tricks import sliding_window_view

from tuitomo.engine.antennas import fit_antenna
from tuitomo.formats.text import parse_number
from tuitomo.store.project import Project
from tuitomo.store.records import CorrectionRecord
from tuitomo.survey.arrays import Floats, robust_sd
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.units import AIR_VELOCITY, SECONDS, SOUND_IN_AIR
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.inversion.invert import invert

# The smoothing of each round of inverting and shifting. A free tomogram alone would hide the shifts
# in the cells beside the holes.
ROUNDS = (3.0, 1.0, 1.0, 0.3, None)
NEIGHBOURS = 2  # stations on each side
FEWEST = 20  # rays
Fit = Literal["nothing", "tx-shifts", "rx-shifts", "all-shifts", "antenna", "antenna-scale"]


class CorrectionSettings(Settings, frozen=True, kw_only=True):
    fit: Annotated[Fit, about("what to estimate from the data; antenna-scale scales the curve below")] = "nothing"
    air_gather: Annotated[str | None, about("take the antenna curve from this gather, shot in air", "NAME")] = None
    tx_shifts: Annotated[str | None, about("how late each source is, as '6.3=4 6.6=-1.5'", "STATION=TIME")] = None
    rx_shifts: Annotated[str | None, about("how late each receiver is", "STATION=TIME")] = None
    tx_width: Annotated[float, about("of an extended source; 0 is a point", "METRES", low=0)] = 0.0
    rx_width: Annotated[float, about("of an extended receiver", "METRES", low=0)] = 0.0
    points: Annotated[int, about("across an extended face, edges included", "N", low=2, high=25)] = 3
    antenna: Annotated[str | None, about("shift of the effective points with angle, as '0=0 45=0.2'", "DEG=METRES")] = (
        None
    )
    off: Annotated[bool, about("keep the corrections, but do not apply them")] = False

    @classmethod
    def of(cls, gather: Gather) -> "CorrectionSettings":
        fix = gather.record.corrections
        seconds = SECONDS[gather.record.time_unit]
        return cls(
            tx_shifts=_format(fix.tx_shifts, seconds),
            rx_shifts=_format(fix.rx_shifts, seconds),
            tx_width=fix.tx_width,
            rx_width=fix.rx_width,
            points=fix.points,
            antenna=_format(fix.antenna, 1),
            off=fix.off,
        )


def _format(pairs: list[tuple[float, float]], unit: float) -> str | None:
    return " ".join(f"{key:.9g}={value / unit:.6g}" for key, value in pairs) or None


def _parse(text: str | None, unit: float) -> list[tuple[float, float]]:
    pairs = {}
    for item in filter(None, re.split(r",?[;\s]+", re.sub(r"\s*=\s*", "=", text or ""))):
        match [parse_number(word) for word in item.split("=")]:
            case [float(key), float(value)]:
                pairs[key] = value * unit
            case _:
                raise InputError(f"'{item}' is not a place and a value", "Write such as '6.3=4 6.6=-1.5'")
    return sorted(pairs.items())


def describe_corrections(fix: CorrectionRecord) -> str:
    parts = {
        "time shifts": fix.tx_shifts or fix.rx_shifts,
        "extended faces": fix.tx_width or fix.rx_width,
        "antenna": fix.antenna,
    }
    return ", ".join(name for name, present in parts.items() if present) or "none"


def with_corrections(gather: Gather, fix: CorrectionRecord) -> Gather:
    return Gather(gather.project, gather.name, replace(gather.record, corrections=fix))


def velocity_scatter(gather: Gather) -> float:
    """The RMS of the apparent velocities about their mean, as a share of it."""
    velocity = gather.table.select(gather.used).velocities
    return float(np.std(velocity) / np.mean(velocity)) if len(velocity) else np.nan


def correct(project: Project, name: str, settings: CorrectionSettings, progress: Progress) -> None:
    gather = Gather.of(project, name)
    seconds = SECONDS[Gather.of(project, name).record.time_unit]
    if gather.record.mode == "air":
        raise InputError(f"{name} is an air shot", "Name a gather that was shot through the ground")
    antenna = _parse(settings.antenna, 1)
    if antenna and min(angle for angle, _ in antenna) >= 0:  # one side stands for both
        antenna = sorted({*antenna, *((-angle + 0, shift) for angle, shift in antenna)})
    fix = CorrectionRecord(
        tx_shifts=_parse(settings.tx_shifts, seconds),
        rx_shifts=_parse(settings.rx_shifts, seconds),
        tx_width=settings.tx_width,
        rx_width=settings.rx_width,
        points=settings.points,
        antenna=antenna,
    )
    for side, shifts in zip(gather.sides, (fix.tx_shifts, fix.rx_shifts), strict=True):
        side.check(label for label, _ in shifts)
    if max(fix.tx_width, fix.rx_width, *(2 * abs(shift) for _, shift in antenna)) > np.median(gather.table.distance):
        raise InputError("A width or shift is larger than the rays are long", "Give it in metres")

    if settings.air_gather:
        air = Gather.of(project, settings.air_gather)
        fix = replace(fix, antenna=_antenna(air, AIR_VELOCITY if air.units.radar else SOUND_IN_AIR, None))
    if settings.fit == "antenna-scale" and not fix.antenna:
        raise InputError("There is no antenna curve to scale", "Give one with --air-gather or --antenna")
    if settings.fit.startswith("antenna"):
        pattern = np.array(fix.antenna) if settings.fit == "antenna-scale" else None
        fix = replace(fix, antenna=_antenna(with_corrections(gather, fix), None, pattern))
    elif settings.fit != "nothing":
        fix = _fit_shifts(gather, fix, settings.fit, progress)
    progress.check()
    with project.editing:
        project.commit(
            f"Correct {name}",
            gathers={name: replace(Gather.of(project, name).record, corrections=replace(fix, off=settings.off))},
        )


def _antenna(gather: Gather, velocity: float | None, pattern: Floats | None) -> list[tuple[float, float]]:
    gather = with_corrections(gather, replace(gather.corrections, antenna=[]))
    if np.count_nonzero(used := gather.used) < FEWEST or gather.record.mode == "air":
        raise InputError(
            f"{gather.name} has too few picks at known angles", "It needs positions, as a gather has, and picks"
        )
    curve = fit_antenna(gather.table.select(used), (gather.axes[0][used], gather.axes[1][used]), velocity, pattern)
    if len(curve) < 2:
        raise InputError(f"The rays of {gather.name} span too few angles for an antenna correction")
    return [(angle, round(shift, 6)) for angle, shift in curve.tolist()]


def _fit_shifts(gather: Gather, fix: CorrectionRecord, fit: Fit, progress: Progress) -> CorrectionRecord:
    """Each station's mean residual (Salcedo Arciniega 2021, eq. 2.18), added up over several inversions."""
    trial = gather.project.copy()
    for smoothing in ROUNDS:
        trial.commit("", gathers={gather.name: replace(gather.record, corrections=fix)})
        run = invert(trial, [gather.name], InvertSettings(method="lsqr", iterations=4, smoothing=smoothing), progress)
        residual = run.observed.time - run.modelled
        for side, field in zip(gather.sides, ("tx_shifts", "rx_shifts"), strict=True):
            if fit in ("all-shifts", field.replace("_", "-")):
                means = np.array([_mean(residual[group]) for group in side.groups])
                residual = residual - means[side.number]
                totals = means + side.spread(dict(getattr(fix, field)))[[group[0] for group in side.groups]]
                # What a stiff model leaves of the ground changes slowly along a hole, and is not a shift.
                reach = NEIGHBOURS if smoothing else len(totals)
                totals -= np.median(sliding_window_view(np.pad(totals, reach, "reflect"), 2 * reach + 1), axis=1)
                fix = replace(
                    fix,
                    **{
                        field: [
                            (round(label, 6), shift)
                            for label, shift in zip(side.labels.tolist(), totals.tolist(), strict=True)
                        ]
                    },
                )
    return fix


def _mean(residuals: Floats) -> float:
    """Without the wild ones; 0 for a station with too few rays to tell."""
    if len(known := residuals[np.isfinite(residuals)]) < 3:
        return 0.0
    return float(known[np.abs(known - np.median(known)) <= 4 * robust_sd(known - np.median(known))].mean())

"""Whether a survey calls for anisotropy: in words, as facts and as a figure; and where an inversion starts."""

from dataclasses import replace
from typing import Any

import numpy as np

from tuitomo.engine.anisotropy import FEWEST_RAYS, NARROWEST, WIDE, Diagnosis, Uniform, diagnose
from tuitomo.plots.figure import Axis, Curve, Figure
from tuitomo.plots.look import AUTO
from tuitomo.plots.statistics import scatter_figure
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import rms
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.survey.units import SECONDS, Units
from tuitomo.workflow.invert_settings import InvertSettings
from tuitomo.workflow.subjects import Subject


def first_anisotropy(subject: Subject, settings: InvertSettings, progress: Progress) -> Anisotropy:
    """Uniform, but for the air."""
    kind = _first_kind(subject.rays, settings, progress)
    air = subject.layout.air
    return Anisotropy.of(air.shape, np.where(air, 1, kind.ratio), kind.tilt, kind.eta * ~air)


def _first_kind(rays: Table, settings: InvertSettings, progress: Progress) -> Uniform:
    """What the settings leave open comes from the diagnosis."""
    found = diagnose(rays, settings.held_tilt())
    if not found.can_tell:
        progress.warn(statement(found, Units(rays.time_unit)))
    kind = replace(found.with_ground, eta=settings.eta)
    if settings.epsilon is not None:
        return replace(kind, ratio=float(np.sqrt(1 + 2 * settings.epsilon)))
    if found.called_for or (found.significant and not settings.finds_anisotropy()):
        return kind
    if found.can_tell and settings.finds_anisotropy():
        progress.warn(
            "The times do not clearly call for anisotropy. What is found may be thin beds, or errors with angle."
        )
    elif not settings.finds_anisotropy():
        progress.warn(f"The times do not call for anisotropy, so {settings.method} holds none. Give --epsilon.")
    return replace(kind, ratio=1.0)


def statement(found: Diagnosis, units: Units) -> str:
    kind = found.with_ground
    (alone, anisotropic, _) = map(units.format_time, found.misfits)
    size = f"{100 * kind.excess:.1f} %, with the fast axis at {round(kind.fast_axis) % 180}°"
    if not found.can_tell:
        have = f"{len(found.angles)} over {found.aperture:.0f}°"
        return (
            f"These rays cannot show anisotropy: that takes {FEWEST_RAYS} over {NARROWEST:.0f}°, and there are {have}."
        )
    if found.called_for:
        doubt = " Long antennas can look the same." * (found.aperture < WIDE and units.radar)
        return (
            f"The data call for anisotropy: {size}, takes a coarse model's misfit from {alone} to {anisotropic}.{doubt}"
        )
    if found.significant:
        return f"The data do not call for anisotropy: an error of time zero fits as well as {size}. Check that first."
    if found.possible:
        return f"The data do not call for anisotropy: {size}, fits a little better, but so would thin isotropic beds."
    why = f"is under {100 * found.least:g} %" if kind.excess <= found.least else "hardly improves the fit"
    return f"The data do not call for anisotropy: the best, {100 * kind.excess:.1f} %, {why}."


def describe_diagnosis(found: Diagnosis, rays: Table) -> dict[str, Any]:
    unit = rays.time_unit
    kind = found.uniform
    uniform = {f"vv_m_per_{unit}": kind.vv * SECONDS[unit], "epsilon": kind.epsilon, "delta": kind.delta}
    uniform |= {"eta": kind.eta, "tilt_deg": kind.tilt, "fast_axis_deg": kind.fast_axis}
    uniform["rms_percent"] = 100 * rms(rays.velocities / kind.along(found.angles) - 1)
    names = "rms_isotropic", "rms_anisotropic", "rms_time_zero"
    return {
        "called_for": found.called_for,
        "statement": statement(found, Units(unit)),
        "anisotropy_percent": 100 * found.with_ground.excess,
        "fast_axis_deg": found.with_ground.fast_axis,
        "aperture_deg": found.aperture,
        **{name: misfit / SECONDS[unit] for name, misfit in zip(names, found.misfits, strict=True)},
        "time_unit": unit,
        "uniform": uniform,
    }


def uniform_words(found: Diagnosis, units: Units) -> str:
    kind = found.uniform
    thomsen = f"epsilon {kind.epsilon:.3f}" + f", delta {kind.delta:.3f}" * bool(kind.eta)
    return f"Best uniform ground: Vv {units.format_velocity(kind.vv)}, {thomsen}, tilt {round(kind.tilt)}°."


def diagnosis_figure(found: Diagnosis, rays: Table) -> Figure:
    units = Units(rays.time_unit)
    angles = np.linspace(found.angles.min(), found.angles.max(), 181)
    speeds = rays.velocities / units.metres_per_second
    fitted = found.uniform.along(angles) / units.metres_per_second
    figure = scatter_figure("Apparent velocity", found.angles, "angle (°)", speeds, units.velocity)
    y = Axis.around(np.append(np.quantile(speeds, (0.005, 0.995)), fitted), units.velocity, 0.08)
    return replace(figure, y=y, layers=[*figure.layers, Curve(angles, fitted, AUTO)], key=[("uniform fit", AUTO)])

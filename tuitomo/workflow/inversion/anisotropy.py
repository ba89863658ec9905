"""Whether a survey calls for anisotropy: in words, as facts and as a figure; and where an inversion starts."""

from dataclasses import replace

import numpy as np

from tuitomo.engine.anisotropy import FEWEST_RAYS, NARROWEST, WIDE, Diagnosis, Uniform, diagnose
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.survey.units import Units
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.inversion.inputs import InversionInput


def first_anisotropy(inputs: InversionInput, settings: InvertSettings, progress: Progress) -> Anisotropy:
    """Uniform, but for the air."""
    kind = _first_kind(inputs.rays, settings, progress)
    air = inputs.layout.air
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


def diagnose_inputs(inputs: InversionInput, tilt: float | None, anelliptic: bool) -> Diagnosis:
    """Whether these times call for anisotropy. With no `tilt`, in degrees, that is fitted too."""
    inputs.layout.section.check_flat("Anisotropy")
    return diagnose(inputs.rays, tilt, anelliptic)

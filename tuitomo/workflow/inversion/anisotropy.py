"""Diagnosing whether a survey calls for anisotropy, and choosing the anisotropy from which an inversion starts."""

from dataclasses import replace

import numpy as np

from tuitomo.engine.anisotropy import (
    MIN_APERTURE_DEGREES,
    MIN_RAYS_FOR_ANISOTROPY,
    WIDE_APERTURE_DEGREES,
    Diagnosis,
    Uniform,
    diagnose,
)
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Volume
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.survey.units import Units
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.inversion.inputs import InversionInput

NO_CROSSING = "These rays cannot show anisotropy, as they share one or two stations and do not cross"


def first_anisotropy(inputs: InversionInput, settings: InvertSettings, progress: Progress) -> Anisotropy:
    """The anisotropy that an inversion starts from or holds. It is uniform, except that air is isotropic."""
    uniform = _uniform_start(inputs.rays, settings, progress)
    air = inputs.layout.air
    return Anisotropy.of(air.shape, np.where(air, 1, uniform.ratio), uniform.tilt, uniform.eta * ~air)


def _uniform_start(rays: Table, settings: InvertSettings, progress: Progress) -> Uniform:
    """The anisotropy that the settings give. What they leave open comes from the diagnosis."""
    diagnosis = diagnose(rays, settings.held_tilt())
    if not diagnosis.crossing and settings.finds_anisotropy():
        raise InputError(NO_CROSSING, "Invert without --anisotropy")
    if not diagnosis.can_tell:
        progress.warn(diagnosis_in_words(diagnosis, Units(rays.time_unit)))
    uniform = replace(diagnosis.with_model, eta=settings.eta)
    if settings.epsilon is not None:
        return replace(uniform, ratio=float(np.sqrt(1 + 2 * settings.epsilon)))
    if diagnosis.called_for or (diagnosis.significant and not settings.finds_anisotropy()):
        return uniform
    if diagnosis.can_tell and settings.finds_anisotropy():
        progress.warn(
            "The times do not clearly call for anisotropy. What is found may be thin beds, or errors with angle."
        )
    elif not settings.finds_anisotropy():
        progress.warn(f"The times do not call for anisotropy, so {settings.method} holds none. Give --epsilon.")
    return replace(uniform, ratio=1.0)


def diagnosis_in_words(diagnosis: Diagnosis, units: Units) -> str:
    """The diagnosis as a sentence or two for the user: its verdict, and the reason."""
    uniform = diagnosis.with_model
    isotropic, anisotropic, _ = map(units.format_time, diagnosis.misfits)
    size = f"{100 * uniform.excess:.1f} %, with the fast axis at {round(uniform.fast_axis) % 180}°"
    if not diagnosis.crossing:
        return f"{NO_CROSSING}."
    if not diagnosis.can_tell:
        have = f"{len(diagnosis.angles)} over {diagnosis.aperture:.0f}°"
        needed = f"{MIN_RAYS_FOR_ANISOTROPY} over {MIN_APERTURE_DEGREES:.0f}°"
        return f"These rays cannot show anisotropy: that takes {needed}, and there are {have}."
    if diagnosis.called_for:
        doubt = (
            " Long antennas can look the same." if diagnosis.aperture < WIDE_APERTURE_DEGREES and units.radar else ""
        )
        gain = f"takes a coarse model's misfit from {isotropic} to {anisotropic}"
        return f"The data call for anisotropy: {size}, {gain}.{doubt}"
    if diagnosis.significant:
        return f"The data do not call for anisotropy: an error of time zero fits as well as {size}. Check that first."
    if diagnosis.possible:
        return f"The data do not call for anisotropy: {size}, fits a little better, but so would thin isotropic beds."
    why = f"is under {100 * diagnosis.least:g} %" if uniform.excess <= diagnosis.least else "hardly improves the fit"
    return f"The data do not call for anisotropy: the best, {100 * uniform.excess:.1f} %, {why}."


def check_vertical_axis(inputs: InversionInput) -> None:
    """Refuse a 3D model, for work that needs a tilted axis."""
    if isinstance(inputs.layout.section.grid, Volume):
        raise InputError("In 3D the axis of anisotropy is vertical", "Give --anisotropy elliptical, and no --tilt")


def tilt_to_hold(inputs: InversionInput, tilt: float | None) -> float | None:
    """The tilt in degrees that the user holds, or None to fit it. In 3D it is 0."""
    if tilt:
        check_vertical_axis(inputs)
    return 0.0 if isinstance(inputs.layout.section.grid, Volume) else tilt


def diagnose_inputs(inputs: InversionInput, tilt: float | None, anelliptic: bool) -> Diagnosis:
    """Test whether these times call for anisotropy. With no `tilt`, in degrees, that of a section is fitted too."""
    diagnosis = diagnose(inputs.rays, tilt_to_hold(inputs, tilt), anelliptic)
    if not diagnosis.crossing:
        raise InputError(NO_CROSSING, "Shoot from more positions")
    return diagnosis

"""Setting up the estimation of a survey's errors for an inversion, and turning its result into what a run stores."""

import re
from dataclasses import asdict, replace
from typing import get_args

import msgspec
import numpy as np

from tuitomo.engine.anisotropy import certain_anisotropy, has_wide_aperture
from tuitomo.engine.inversion.core.iterate import Iterate
from tuitomo.engine.inversion.problem import Problem
from tuitomo.engine.survey_errors.estimates import SurveyErrors
from tuitomo.engine.survey_errors.terms import ErrorModel
from tuitomo.formats.text import parse_number
from tuitomo.store.records import SurveyErrorsRecord
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.findings import LIKE_ANISOTROPY, ErrorKind
from tuitomo.survey.units import SECONDS, TimeUnit
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.acquisition import acquisition_of
from tuitomo.workflow.inversion.inputs import InversionInput

MIN_RAYS = 40  # fewer say too little of the ground for an error to be told from it
MIN_PROBABILITY = 1e-3  # of an estimate, for a run to keep it
# The size in SI of the unit in which a prior is given, for the kinds that are no times: m, %, m, degrees and a factor.
PRIOR_UNITS = {"depth": 1.0, "stretch": 0.01, "separation": 1.0, "lean": np.pi / 180, "fading": 1.0}


def parse_priors(text: str | None, time_unit: TimeUnit) -> dict[str, float]:
    """Read text such as 'time-zero=0.5 lean=0' as prior sds in SI, by kind of error."""
    kinds = [kind for kind in get_args(ErrorKind) if kind != "outliers"]
    sds = {}
    for item in filter(None, re.split(r",?[;\s]+|,(?=[a-z])", re.sub(r"\s*=\s*", "=", (text or "").lower()))):
        kind, _, word = item.partition("=")
        if kind not in kinds:
            raise InputError(f"'{kind}' is no error with a prior", f"They are: {', '.join(kinds)}")
        sd = parse_number(word)
        if sd is None or not 0 <= sd < 1e6:
            raise InputError(f"'{item}' gives no sd", "Write such as 'time-zero=0.5 depth=0.05 lean=0'")
        sds[kind] = sd * PRIOR_UNITS.get(kind, SECONDS[time_unit])
    return sds


def with_error_model(problem: Problem, inputs: InversionInput, settings: InvertSettings) -> Problem:
    """The problem with the errors that its gathers may have, under any priors that the settings give.

    It has none if the rays are too few, or if it leaves out an anisotropy which would then be taken for errors.
    With anisotropy between two holes, the errors that look like it are not corrected, unless they are given priors. A
    time zero that nothing has measured still is, and so is an error of depth if the axes are vertical.
    """
    given_sds = parse_priors(settings.error_priors, inputs.units.time_unit)
    rays = np.flatnonzero(inputs.layout.used)
    if len(rays) < MIN_RAYS or (settings.anisotropy == "none" and certain_anisotropy(inputs.rays)):
        return problem
    acquisition = acquisition_of(inputs.gathers, given_sds)
    if settings.anisotropy != "none" and not has_wide_aperture(inputs.rays):
        unknown_zero = any(clock.unknown for clock in acquisition.clocks)
        exempt = {"time-zero": unknown_zero, "depth": settings.held_tilt() == 0}
        acquisition = replace(acquisition, unweighed=tuple(kind for kind in LIKE_ANISOTROPY if not exempt.get(kind)))
    return replace(problem, errors=ErrorModel(acquisition, rays, problem.times))


def errors_record(errors: SurveyErrors, residual: Floats) -> SurveyErrorsRecord:
    """The record of these errors, given each ray's corrected `residual` in seconds."""
    acquisition = errors.model.acquisition
    holes = []
    for hole, shifts in zip(acquisition.holes, errors.hole_shifts, strict=True):
        stated = np.array([hole.top, hole.toe])
        holes.append({"name": hole.name, "stated": stated.tolist(), "estimated": (stated + shifts).round(6).tolist()})
    fields = {
        "estimates": [asdict(one) for one in errors.estimates(residual) if one.probability >= MIN_PROBABILITY],
        "clocks": [clock.name for clock in acquisition.clocks],
        "holes": holes,
        **errors.variances,
    }
    return msgspec.convert(fields, SurveyErrorsRecord)


def error_arrays(step: Iterate) -> dict[str, Array]:
    """The arrays that a run with survey errors stores, as `RunRecord` lists them."""
    errors = step.errors
    if errors is None:
        return {}
    return {"delays": errors.delays, "statics": errors.statics}

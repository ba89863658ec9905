"""What was found of a survey's errors: the size of each, and which of them the times cannot tell apart."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tuitomo.engine.survey_errors.averaging import Averaged
from tuitomo.engine.survey_errors.terms import ErrorModel
from tuitomo.survey.arrays import Floats, Mask, rms, robust_sd
from tuitomo.survey.findings import ErrorKind

# An error is reported, and its correction begins, once it or one of its rivals is present with the first probability.
# From the second it counts as certain. On clean synthetic surveys, chance and the rays' own error seldom reach that.
LIKELY, CERTAIN = 0.7, 0.9
MIN_TRUST = 1e-3  # the factor on the weight of a hypothesis for each unlikely error in it
MIN_DELAY_SHARE = 0.002  # of a short ray's time: a smaller RMS delay hardly changes a tomogram
MIN_OUTLIER_SDS = 6.0  # robust sds of the residuals, which Gaussian noise never reaches
MIN_OUTLIER_SHARE = 0.03  # of a short ray's time; the rays alone can be that far off at a sharp contrast
MIN_OUTLIERS = 3  # to be reported; and they must be this share of the times:
MIN_OUTLYING_SHARE = 0.005


@dataclass(frozen=True)
class Estimate:
    """One error. Its `size`, `sd` and `delay` are what they would be if it is present, in SI.

    So are its `unknowns`. For a hole they are a vector in space: metres, or metres for each metre down the hole.
    Errors that are reported have a `group` from 1, which is shared by rivals that the times cannot tell apart.
    """

    kind: ErrorKind
    owner: int  # the number of its clock or hole; else -1
    probability: float
    size: float
    sd: float
    delay: float  # the RMS of what it adds to the times
    unknowns: list[float] = field(default_factory=list)
    azimuth: float | None = None  # in degrees from +y, where a hole can be seen to move in two directions
    group: int = 0
    certain: bool = True  # whether its group is `CERTAIN`, and so corrected in full
    measured: bool = False  # whether a measurement rules it out. It is then reported as a conflict, and not corrected


@dataclass(frozen=True)
class SurveyErrors:
    """The errors that go with one model.

    Only what is reported is corrected. The rest stays in the residuals, and counts in the interval.
    """

    model: ErrorModel
    averaged: Averaged
    statics: Floats  # (2, traces): the seconds at each source and receiver; zeros unless they are corrected
    variances: Mapping[str, float] = field(default_factory=dict)  # of each kind of delay, in s²

    @cached_property
    def correction(self) -> Floats:
        """The scaled unknowns of the `model`, as they are corrected."""
        return correction(self.model, self.averaged)

    @property
    def delays(self) -> Floats:
        """The delay in seconds of every trace, inverted or not."""
        return np.asarray(self.model.delays(self.correction) + self.statics.sum(axis=0))

    @property
    def hole_shifts(self) -> Floats:
        """The (holes, 2, 3) vectors in metres from each hole's stated top and toe to where the correction puts them."""
        model = self.model
        holes = model.acquisition.holes
        shifts = np.zeros((len(holes), 2, 3))
        for number, term in enumerate(model.terms):
            if len(term.directions):
                hole = holes[term.owner]
                vector = term.sd * self.correction[model.prior.term == number] @ term.directions
                shifts[term.owner] += hole.moves(term.kind, vector, np.array([hole.top, hole.toe]))
        return shifts

    def estimates(self, residual: Floats) -> list[Estimate]:
        """Every error, given the corrected `residual` of each inverted ray, in seconds."""
        model = self.model
        found = [_estimate(model, self.averaged, number) for number in range(len(model.terms))]
        groups = _likely_sets(model, self.averaged)

        if self.statics.any():
            groups.append(([len(found)], 1.0))
            used = self.statics[:, model.rays]
            found.append(Estimate("statics", -1, 1.0, rms(used), 0.0, rms(used.sum(axis=0))))

        outlying = outliers(residual, model.short_time)
        if outlying.sum() >= max(MIN_OUTLIERS, MIN_OUTLYING_SHARE * len(residual)):
            groups.append(([len(found)], 1.0))
            late = float(np.median(residual[outlying]))
            found.append(Estimate("outliers", -1, 1.0, float(outlying.sum()), 0.0, late))

        for group, (members, probability) in enumerate(groups, 1):
            for member in members:
                found[member] = replace(found[member], group=group, certain=probability >= CERTAIN)
        return found


def correction(model: ErrorModel, averaged: Averaged) -> Floats:
    """The scaled unknowns by which times are corrected: the posterior mean of the likely errors, and zero for the rest.

    So a sound survey is left alone. A small false correction would change the rays, which then seem to confirm it.
    A measurement outranks an estimate, so an error that one rules out is never corrected.
    """
    trust = np.zeros(len(model.terms))
    for members, probability in _likely_sets(model, averaged):
        trust[members] = np.interp(probability, (LIKELY, CERTAIN), (MIN_TRUST, 1))
    tolerated = np.maximum(trust, np.where(averaged.probability > CERTAIN, 1, MIN_TRUST))
    return np.where((trust[model.prior.term] > 0) & model.unmeasured, averaged.trusting(tolerated), 0)


def _likely_sets(model: ErrorModel, averaged: Averaged) -> list[tuple[list[int], float]]:
    """The sets of rival errors that are likely and large enough to matter, each with its probability."""
    delays = np.array([_estimate(model, averaged, number).delay for number in range(len(model.terms))])
    rival_sets = averaged.rival_sets(delays > MIN_DELAY_SHARE * model.short_time)
    return [(members, probability) for members, probability in rival_sets if probability > LIKELY]


def statics_stand_out(model: ErrorModel, statics: Floats, noise: float) -> bool:
    """Whether these statics, (2, traces), stand out of a time's `noise`: together, or one as far as a blunder does."""
    sds = statics[:, model.rays] / max(MIN_DELAY_SHARE * model.short_time, noise)
    return bool(2 * rms(sds) > 1 or np.abs(sds).max() > MIN_OUTLIER_SDS)


def outlier_limit(residual: Floats, short_time: float) -> float:
    """The residual, in seconds, beyond which a pick is taken for a blunder or a skipped cycle."""
    return max(MIN_OUTLIER_SDS * robust_sd(residual), MIN_OUTLIER_SHARE * short_time)


def outliers(residual: Floats, short_time: float) -> Mask:
    """Which of these residuals, in seconds, are beyond the `outlier_limit`."""
    return np.asarray(np.abs(residual) > outlier_limit(residual, short_time))


def _estimate(model: ErrorModel, averaged: Averaged, number: int) -> Estimate:
    term = model.terms[number]
    own = model.prior.term == number
    probability = float(averaged.probability[number])
    if probability < 1e-6:
        return Estimate(term.kind, term.owner, 0.0, 0.0, term.sd, 0.0)

    given = averaged.given(number)
    mean = term.sd * given.mean[own]
    covariance = term.sd**2 * given.covariance[np.ix_(own, own)]
    shapes = term.shapes[model.rays]
    azimuth = None
    measure = np.eye(len(mean))[0]  # the combination of the unknowns that is quoted as the size
    if term.kind in ("antenna", "steep-rays", "angle", "warm-up", "runaway"):
        sds = np.sqrt(np.sum(shapes @ covariance * shapes, axis=1))
        measure = shapes[np.argmax(np.abs(shapes @ mean) - sds)]  # the largest delay that any ray clearly has
    elif term.kind == "fading":
        measure = np.quantile(shapes, 0.95, axis=0)  # that of a weak trace
    elif len(term.directions) > 1:
        measure = mean / (np.linalg.norm(mean) or 1)
        east, north, _ = mean @ term.directions
        azimuth = float(np.degrees(np.arctan2(east, north)) % 360)
    unknowns = mean @ term.directions if len(term.directions) else mean
    size = float(measure @ mean)
    sd = float(np.sqrt(measure @ covariance @ measure))
    found = probability, size, sd, rms(shapes @ mean), unknowns.tolist(), azimuth
    return Estimate(term.kind, term.owner, *found, measured=term.measured is not None)

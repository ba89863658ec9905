"""Weighing a survey's systematic errors. One is likely only if no believable ground explains the times as well."""

import numpy as np

from tuitomo.engine.geostat.blocks import Block, Centred
from tuitomo.engine.geostat.kriging import Kriging
from tuitomo.engine.inversion.core.edges import LEVEL_SD
from tuitomo.engine.inversion.core.model import Linearised
from tuitomo.engine.inversion.core.posterior import Fit
from tuitomo.engine.survey_errors.averaging import Averaged, average_hypotheses
from tuitomo.engine.survey_errors.terms import ErrorModel
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import rms

# The paths are known no better than the model, so the time that a ray gains by bending is in error by this share of
# it. With less, a false error can change the model until its rays confirm it.
PATH_ERROR_SHARE = 0.6


def weigh_errors(fit: Fit, errors: ErrorModel, linear: Linearised, workers: Workers) -> Averaged:
    """The posterior of the errors, with the ground and the delays integrated out. That ground may always have edges.

    The ground's level acts through the rays' lengths alone. Through the model's own times it would scale the contrasts
    at no cost, so that a false time zero, with slower ground, would seem to explain them.
    """
    problem = fit.model.problem
    level = Block.unit(
        linear.columns(
            LEVEL_SD * problem.uniform * problem.distance[:, None], np.full((fit.model.grid.size, 1), LEVEL_SD)
        )
    )
    blocks = fit.blocks(linear, Centred(fit.believable_ground(edges=True)), level=level)
    by_paths = PATH_ERROR_SHARE**2 * (linear.gain**2 + rms(linear.gain) ** 2)
    kriging = Kriging(blocks, blocks.matrix, linear.variance(fit.variance + by_paths), workers)
    data = linear.data() - blocks.blocks["ground"].columns.sum(axis=1) * fit.at.ground.mean()
    return average_hypotheses(*kriging.normal_equations(data, linear.columns(errors.columns).toarray()), errors.prior)

"""Weighing a survey's systematic errors. One is likely only if no believable ground explains the times as well."""

from dataclasses import replace

from tuitomo.engine.geostat.blocks import Block
from tuitomo.engine.geostat.kriging import Kriging
from tuitomo.engine.inversion.core.edges import can_have_edges
from tuitomo.engine.inversion.core.model import SMOOTH, Linearised
from tuitomo.engine.inversion.core.posterior import Fit
from tuitomo.engine.survey_errors.averaging import Averaged, average_hypotheses
from tuitomo.engine.survey_errors.terms import ErrorModel
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import rms

# The paths are known no better than the model, so the time that a ray gains by bending is in error by this share of
# it. With less, a false error can change the model until its rays confirm it.
PATH_ERROR_SHARE = 0.3
EDGE_SHARE = 0.6  # of the variance of believable edges: with all a drift is missed, and with none one is invented


def weigh_errors(fit: Fit, errors: ErrorModel, linear: Linearised, workers: Workers) -> Averaged:
    """The posterior of the errors, with the ground and the delays integrated out.

    That ground has all of the smooth variance, believable edges and a lateral change, whatever the estimate has.
    """
    values = {name: value for name, value in fit.values.items() if name != SMOOTH}
    by_lateral = fit.at.rays.matrix @ (fit.model.slope(fit.at.ground)[:, None] * fit.lateral)
    lateral = Block.unit(linear.columns(by_lateral, fit.lateral))
    blocks = replace(fit, values=values).blocks(
        linear, EDGE_SHARE * can_have_edges(fit.model.grid.shape), lateral=lateral
    )
    by_paths = PATH_ERROR_SHARE**2 * (linear.gain**2 + rms(linear.gain) ** 2)
    kriging = Kriging(blocks, blocks.matrix, linear.variance(fit.variance + by_paths), workers)
    return average_hypotheses(
        *kriging.normal_equations(linear.data(), linear.columns(errors.columns).toarray()), errors.prior
    )

"""Weighing a survey's systematic errors. One is likely only if no believable ground explains the times as well."""

from dataclasses import replace

import numpy as np

from tuitomo.engine.geostat.blocks import Block
from tuitomo.engine.geostat.kriging import Kriging
from tuitomo.engine.inversion.core.model import SMOOTH, Linearised
from tuitomo.engine.inversion.core.noise import BENDING_SHARE
from tuitomo.engine.inversion.core.posterior import Fit
from tuitomo.engine.survey_errors.averaging import Averaged, average_hypotheses
from tuitomo.engine.survey_errors.terms import ErrorModel
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, rms

# Of the variance of believable edges, on smooth and on sharp ground. More misses errors, and less invents them.
EDGE_SHARES = 0.5, 0.85


def weigh_errors(
    fit: Fit, errors: ErrorModel, linear: Linearised, workers: Workers
) -> tuple[Averaged, dict[str, Floats]]:
    """The posterior of the errors, with the ground and the delays integrated out, and the likeliest statics.

    That ground has all of the smooth variance, believable edges and a lateral change, whatever the estimate has.
    """
    values = {name: value for name, value in fit.values.items() if name != SMOOTH}
    by_lateral = fit.at.rays.matrix @ (fit.model.slope(fit.at.ground)[:, None] * fit.lateral)
    lateral = Block.unit(linear.columns(by_lateral, fit.lateral))
    blocks = replace(fit, values=values).blocks(linear, EDGE_SHARES[SMOOTH in fit.values], lateral=lateral)
    # The paths are known no better than the model. Otherwise a false error could change it until its rays confirm it.
    by_paths = BENDING_SHARE**2 * (linear.gain**2 + rms(linear.gain) ** 2)
    kriging = Kriging(blocks, blocks.matrix, linear.variance(fit.variance + by_paths), workers)
    information, pull, estimates = kriging.normal_equations(linear.data(), linear.columns(errors.columns).toarray())
    averaged = average_hypotheses(information, pull, errors.prior)
    unknowns = blocks.split(estimates @ np.append(1, -averaged.mean))
    return averaged, {name: unknowns[name] for name in errors.statics.columns}

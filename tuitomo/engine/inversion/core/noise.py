"""The noise of the times: each one's own, and the delays that rays share.

A thousand times fix a pattern that they share far more closely than rays in a plane can model it. Left out, such a
pattern would be drawn as ground, or would pass for a fault of the survey.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from tuitomo.engine.inversion.core.prior import error_bounds
from tuitomo.engine.inversion.problem import Problem
from tuitomo.engine.survey_errors.statics import STATION, Statics
from tuitomo.survey.arrays import Floats, distinct_points, rms

ANGLE = "ray_variance"
SHARED = "shared_variance"

# The first guess of each kind of static, over the times' scatter about a uniform model. With less, a late fan is taken
# for outliers or drawn as ground before its static has grown.
STATIC_SHARE = 0.05
SHARED_SD = 0.0006  # of each shared error, over a typical time, within about 30 %: what cells of usual size leave out
ANGLE_STEP = 7.0  # degrees between the knots of that error, which changes quickly near the horizontal
SHARED_REACH = 0.25  # of a typical ray's length: rays whose ends lie so close share their error
# Structure that is finer than the model bends the rays further, so the time that they gain by bending is in error by
# this share of it. As thin beds it also makes them early along its dip, or near the horizontal, by half as much.
BENDING_SHARE = 0.35


class Delays:
    """The kinds of delay that a problem's rays share, each under the name of its variance.

    `columns` has the (rays, delays) matrix of each kind, `start` its first variance in s², and `bounds` the hyperprior
    of each variance that is fitted. The `statics` are among them. They are corrected only if errors are estimated.
    """

    def __init__(self, problem: Problem) -> None:
        errors = problem.errors
        if errors:
            self.statics = errors.statics.columns
        else:
            self.statics = Statics(np.array(problem.tracer.stations), np.arange(len(problem.times))).columns
        self.columns = {ANGLE: by_angle(problem), SHARED: by_neighbourhood(problem), **self.statics}
        self.bounds = dict.fromkeys(self.columns, error_bounds(problem, STATIC_SHARE))
        for name in (ANGLE, SHARED):
            hyperprior = 2 * np.log(SHARED_SD * problem.typical_time), 0.6
            self.bounds[name] = replace(self.bounds[name], hyperprior=hyperprior)
        self.start = {name: bound.likeliest for name, bound in self.bounds.items()}

        if errors and (given := errors.acquisition.given_sds.get("statics")) is not None:
            for name in self.statics:
                self.start[name] = given**2 * (name == STATION)
                del self.bounds[name]


def bending_errors(problem: Problem, gain: Floats) -> Floats:
    """The delays, (rays, 4), for one sd of each error that comes of fine structure. Bending saves each ray `gain`."""
    angle = np.arctan2(*problem.tracer.inclines[::-1])
    shapes = np.column_stack([np.sin(2 * angle), np.sin(angle) ** 2, np.cos(angle) ** 40])
    return np.column_stack([BENDING_SHARE * gain, BENDING_SHARE / 2 * rms(gain) * shapes])


def by_angle(problem: Problem) -> csr_array:
    """The (rays, knots) matrix that interpolates a delay between knots of the ray's angle, from the horizontal up."""
    run, rise = np.abs(problem.tracer.inclines)
    knot, share = np.divmod(np.degrees(np.arctan2(rise, run)) / ANGLE_STEP, 1)
    rows = np.tile(np.arange(len(knot)), 2)
    return csr_array((np.append(1 - share, share), (rows, np.append(knot, knot + 1).astype(int))))


def by_neighbourhood(problem: Problem) -> csr_array:
    """The (rays, knots) matrix that interpolates a delay between knots, by the places of a ray's two ends.

    Knots lie along the main line of each side's stations. Stations that are far from that line have knots of their own.
    """
    places = []
    for ends in problem.tracer.ends:
        axes = np.linalg.eigh(np.cov(ends.T, ddof=0))[1]
        turned = (ends - np.median(ends, axis=0)) @ axes / (SHARED_REACH * problem.scales[0])
        places.append((np.round(turned[:, :-1]), *np.divmod(turned[:, -1] - turned[:, -1].min(), 1)))
    (tx_line, tx_knot, tx_share), (rx_line, rx_knot, rx_share) = places
    corners = [(tx, rx) for tx in (0, 1) for rx in (0, 1)]
    weights = np.concatenate([np.abs((1 - tx - tx_share) * (1 - rx - rx_share)) for tx, rx in corners])
    knots = np.vstack([np.column_stack([tx_line, rx_line, tx_knot + tx, rx_knot + rx]) for tx, rx in corners])
    return csr_array((weights, (np.tile(np.arange(len(tx_knot)), 4), distinct_points(knots)[1])))

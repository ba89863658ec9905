"""The statistical model: the priors of the ground and of the survey, the noise, and the numbers that set them.

The times are t(m) + d + B θ + e. The ground m is ln slowness less its expected value, and is the sum of a smooth part
and of edges. The delays d are those of each station, and the errors that rays share with those of like angle and with
their neighbours. θ holds the survey's systematic errors. Known velocities are further data, with their own sds.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from tuitomo.engine.geostat.convolution import Stationary
from tuitomo.engine.geostat.parameters import ParameterBounds
from tuitomo.engine.inversion.core.blocks import Block, Blocks, Gaussian, Independent
from tuitomo.engine.inversion.linearised import MIN_NOISE_SHARE
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.engine.inversion.ray_errors import angle_columns
from tuitomo.engine.inversion.stacking import Stack
from tuitomo.engine.rays.tracer import Rays
from tuitomo.survey.arrays import Floats, rms
from tuitomo.survey.covariance import DATA_NUGGET, Covariance, Structure

Hyperparameters = Mapping[str, float]

STATIC = "static-variance"
ANGLE = "angle-variance"
SHARED = "shared-variance"

# The hyperpriors of the smooth part: the likeliest value, and the sd of its logarithm, or for the dip in radians.
SMOOTH_SD = 0.025, 0.15  # of ln slowness. It is small, so that a large contrast is drawn as an edge unless it is smooth
SMOOTH_RANGE = 1.5, 0.15  # in lengths of a typical ray
SMOOTH_ASPECT = 0.35, 0.35  # the range across the beds over that along them
DIP_SD = 0.4  # most beds lie within 45° of the horizontal
# The hyperpriors of the sds of time, as shares of a typical one. All but one are wide, and only start the search.
NOISE = 0.005, 2.0
STATIC_SD = 0.001, 1.5
ANGLE_SD = 0.0005, 0.3  # as measured against much finer grids
SHARED_SD = 0.001, 1.5
SHARED_REACH = 0.25  # of a typical ray's length: rays whose ends lie so close share their error
EXACT_SD = 1e-4  # of a known ln slowness that is said to be exact
# The errors that rays share, as shares of the time that they gain by bending. Structure that is finer than the model
# bends them further; and as thin beds it makes them early along its dip, or near the horizontal, and late across it.
BENDING_SHARE = 0.3
LAYERING_SHARE = 0.15


class Model:
    """The model of one problem. A `covariance` of slowness, if given, is held as that of the smooth part."""

    def __init__(self, problem: Problem, controls: Controls, covariance: Covariance | None) -> None:
        self.problem = problem
        self.controls = controls
        self.grid = problem.tracer.grid
        self.typical_time = float(np.median(problem.times))
        self.typical_length = float(np.median(problem.lengths))
        self.cells_across = self.typical_length / self.grid.dx
        self.expected = np.log(problem.uniform + problem.trend + np.zeros(self.grid.size))

        known = problem.constraints
        self.known_rows = csr_array(eye_array(self.grid.size, format="csr")[known.cells])
        self.known_values = np.log(known.slowness) - self.expected[known.cells]
        self.known_variance = np.maximum(known.relative_sd, EXACT_SD) ** 2
        exact = known.relative_sd == 0
        counts = np.bincount(known.cells[exact], minlength=self.grid.size)
        sums = np.bincount(known.cells[exact], known.slowness[exact], self.grid.size)
        self._held = np.where(counts > 0, sums / np.maximum(counts, 1), problem.with_air(np.nan))

        # The metres of each straight ray in each cell.
        self.straight = replace(problem, frozen=None).rays(np.ones(self.grid.size), None).matrix
        self.delay_columns = {
            ANGLE: angle_columns(problem),
            SHARED: _neighbourhoods(problem, SHARED_REACH * self.typical_length),
        }
        if problem.errors:
            self.delay_columns[STATIC] = problem.errors.statics
        self.start, self.bounds = self._hyperparameters(covariance)

    def _hyperparameters(self, given: Covariance | None) -> tuple[dict[str, float], dict[str, ParameterBounds]]:
        """The first value of each hyperparameter, and the hyperpriors of those that are fitted."""

        def of_time(share: float, spread: float) -> ParameterBounds:
            return ParameterBounds(
                (1e-5 * self.typical_time) ** 2,
                self.typical_time**2,
                (2 * np.log(share * self.typical_time), 2 * spread),
                error=True,
            )

        bounds = {
            DATA_NUGGET: of_time(*NOISE),
            ANGLE: of_time(*ANGLE_SD),
            STATIC: of_time(*STATIC_SD),
            SHARED: of_time(*SHARED_SD),
        }
        values = {name: float(np.exp(bound.hyperprior[0])) for name, bound in bounds.items()}
        if given:
            self._covariance = _scaled(given.of_slowness, self.problem.uniform**-2)
            values[DATA_NUGGET] = given.data_nugget
            del bounds[DATA_NUGGET]
        else:
            reach = SMOOTH_RANGE[0] * self.typical_length
            first = Structure("exponential", reach, SMOOTH_ASPECT[0] * reach, 0.0, SMOOTH_SD[0] ** 2)
            self._covariance = Covariance((first,))
            bounds |= {
                "sill1": ParameterBounds(1e-12, 4, (np.log(first.sill), 2 * SMOOTH_SD[1])),
                "range1": ParameterBounds(1e-12, 1e12, (np.log(reach), SMOOTH_RANGE[1])),
                "cross1": ParameterBounds(1e-3, 1e3, (np.log(SMOOTH_ASPECT[0]), SMOOTH_ASPECT[1]), over="range1"),
                "dip1": ParameterBounds(hyperprior=(0.0, DIP_SD), angle=True),
            }
        errors = self.problem.errors
        stated = {
            DATA_NUGGET: self.controls.noise,
            STATIC: errors.acquisition.given_sds.get("statics") if errors else 0,
        }
        for name, sd in stated.items():
            if sd is not None:
                values[name] = sd**2
                bounds.pop(name, None)
        return self._covariance.parameters | values, bounds

    def covariance(self, values: Hyperparameters) -> Covariance:
        """The smooth part's covariance in the terms of slowness, as the covariance screen shows it."""
        return _scaled(self._covariance.with_parameters(values), self.problem.uniform**2)

    def smooth(self, values: Hyperparameters) -> Stationary:
        """The prior of the ground's smooth part."""
        return Stationary(self.grid, self._covariance.with_parameters(values))

    @cached_property
    def free(self) -> Floats:
        """1 for each cell that is inverted for, and 0 for air and for cells that are known exactly."""
        return np.isnan(self._held) * 1.0

    def slowness(self, ground: Floats) -> Floats:
        """The slowness in s/m of this ground, (..., cells), within the bounds and with the cells that are held."""
        return np.where(self.free, np.clip(np.exp(self.expected + ground), *self.controls.bounds), self._held)

    def noise_variance(self, nugget: float, least_sd: float = 0.0) -> Floats:
        """Each time's variance in s², before any outlier is weighted down. `nugget` is that of a typical time."""
        problem = self.problem
        least = max(least_sd, MIN_NOISE_SHARE * self.typical_time) ** 2
        stated = problem.sd > 0
        if self._covariance.picked_sd and stated.any() and not self.controls.noise:
            picked = np.where(stated, problem.sd, np.median(problem.sd[stated])) ** 2
            return np.asarray(np.maximum(picked + nugget, least) / problem.offset_weights**2)
        return np.asarray(max(nugget, least) / problem.relative_weights**2)


class Linearised:
    """The data on one model's rays: the times, or the means of their neighbours, and then the known velocities."""

    def __init__(self, model: Model, slowness: Floats, rays: Rays, stack: Stack) -> None:
        self.model = model
        slopes = csr_array(rays.matrix @ diags_array(slowness * model.problem.free))  # of the times, by the ground
        self._stack = stack
        self._ground_columns = csr_array(vstack([self._stack.rows(slopes), model.known_rows]))
        self._times = model.problem.times - rays.times + slopes @ (np.log(slowness) - model.expected)
        self.gain = model.straight @ slowness - rays.times  # the seconds that each ray saves by bending
        self._delay_columns = {name: self.columns(columns) for name, columns in model.delay_columns.items()}

    @property
    def bending_errors(self) -> Floats:
        """The delays, (rays, 4), for one sd of each error that comes of structure finer than the model."""
        angle = np.arctan2(*self.model.problem.tracer.inclines[::-1])
        shapes = np.column_stack([np.sin(2 * angle), np.sin(angle) ** 2, np.cos(angle) ** 40])
        return np.column_stack([BENDING_SHARE * self.gain, LAYERING_SHARE * rms(self.gain) * shapes])

    def data(self, delays: Floats | float = 0.0) -> Floats:
        """The data, once these `delays` are taken from the times."""
        return np.append(self._stack.data(self._times - delays), self.model.known_values)

    def variance(self, of_times: Floats) -> Floats:
        """The variance of each datum, given that of each time."""
        return np.append(self._stack.variance(of_times), self.model.known_variance)

    def columns(self, of_times: csr_array | Floats, fields: Floats | None = None) -> csr_array:
        """The derivatives of the data by unknowns that delay the times, and that add any `fields` to the ground."""
        rows = self._stack.rows(csr_array(of_times))
        known = self.model.known_rows
        return csr_array(
            vstack([rows, csr_array((known.shape[0], rows.shape[1]) if fields is None else known @ fields)])
        )

    def blocks(self, ground: Gaussian, values: Hyperparameters, **further: Block) -> Blocks:
        """All the unknowns: the ground with this prior, the delays with these variances, and any further ones."""
        delays = {
            name: Block(Independent(np.full(columns.shape[1], values[name])), columns)
            for name, columns in self._delay_columns.items()
        }
        return Blocks({"ground": Block(ground, self._ground_columns), **delays, **further})


def _neighbourhoods(problem: Problem, spacing: float) -> csr_array:
    """The (rays, knots) matrix that interpolates a delay between knots, by the places of a ray's two ends."""
    places = []
    for ends in problem.tracer.ends:
        centred = ends - ends.mean(axis=0)
        along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
        places.append(np.divmod((along - along.min()) / spacing, 1))
    (tx_knot, tx_share), (rx_knot, rx_share) = places
    corners = [(tx, rx) for tx in (0, 1) for rx in (0, 1)]
    weights = np.concatenate([np.abs((1 - tx - tx_share) * (1 - rx - rx_share)) for tx, rx in corners])
    knots = np.concatenate([(tx_knot + tx) * (rx_knot.max() + 2) + rx_knot + rx for tx, rx in corners])
    return csr_array((weights, (np.tile(np.arange(len(tx_knot)), 4), np.unique(knots, return_inverse=True)[1])))


def _scaled(covariance: Covariance, factor: float) -> Covariance:
    structures = tuple(replace(structure, sill=factor * structure.sill) for structure in covariance.structures)
    return replace(covariance, structures=structures, model_nugget=factor * covariance.model_nugget)

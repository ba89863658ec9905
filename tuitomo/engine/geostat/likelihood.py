"""The fit of hyperparameters by maximum marginal likelihood, in steps of Fisher scoring.

For data d with the covariance K = G C Gᵀ + R, the deviance (-2 log likelihood) is dᵀ K⁻¹ d + log det K. The
log-determinant and its gradient are estimated from a few probes of random signs (Ubaru and others 2017), and the
curvature is the average information (Gilmour and others 1995). So nothing is needed of K but products with it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear
from scipy.sparse import csr_array

from tuitomo.engine.geostat.parameters import ParameterSpace
from tuitomo.engine.geostat.system import Gaussian, System
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats

PROBES = 7  # random vectors; this many add a seventh to the variance of the estimates
MAX_EXACT_DATA = 64  # up to this many data, the probes are a whole basis, and the likelihood is exact
DIFFERENCE_STEP = 1e-4  # in a coordinate, for the derivatives of K by forward differences
# The residuals at which Lanczos stops, over the RMS of its start. They are large, as quadratic forms converge fast.
PROBE_TOLERANCE = 0.4
CURVATURE_TOLERANCE = 0.9
MAX_STEP = 1.0  # in a coordinate: a factor of e, or one radian
MAX_ERROR_VARIANCE_FACTOR = 6.0  # the most by which one step may multiply or divide the variance of an error

# Maps hyperparameters to the prior covariance and the error variance of each datum.
Model = Callable[[Mapping[str, float]], tuple[Gaussian, Floats]]


@dataclass(frozen=True)
class Likelihood:
    """The marginal likelihood of the data, as a function of the vector of hyperparameters."""

    matrix: csr_array  # G, (data, unknowns)
    data: Floats  # d, from which the part due to the mean has been taken
    model: Model
    search: ParameterSpace
    seed: int  # of the probes
    workers: Workers


class LikelihoodPoint:
    """The likelihood evaluated at one `vector` of hyperparameters, from which a step of Fisher scoring can be taken."""

    def __init__(self, likelihood: Likelihood, vector: Floats) -> None:
        self._likelihood = likelihood
        self.vector = vector
        count = len(likelihood.data)
        prior, variance = likelihood.model(likelihood.search.values(vector))
        self._system = System(likelihood.matrix, variance, prior, likelihood.workers)

        # One Lanczos run serves the whitened data, in column 0, and the probes.
        if count <= MAX_EXACT_DATA:
            probes = np.eye(count)
            tolerance = 0.0
        else:
            probes = np.random.default_rng(likelihood.seed).choice([-1.0, 1.0], (count, PROBES)) / np.sqrt(PROBES)
            tolerance = PROBE_TOLERANCE / np.sqrt(PROBES)
        start = np.column_stack([likelihood.data / self._system.sd, probes])
        self._spectrum = self._system.converge(start, tolerance).spectrum()

    @property
    def estimate(self) -> Floats:
        """The kriged estimate C Gᵀ K⁻¹ d under these hyperparameters, (unknowns,)."""
        return self._system.signal(self._spectrum.power(-1)[:, :1])[1][:, 0]

    @property
    def deviance(self) -> float:
        """Minus twice the log marginal likelihood, up to a constant, plus the hyperprior's penalty."""
        values = self._spectrum.values
        shares = self._spectrum.shares**2
        determinant = np.log(values) @ shares[:, 1:].sum(axis=1) + 2 * np.log(self._system.sd).sum()
        return float(shares[:, 0] @ (1 / values) + determinant) + self._likelihood.search.hyperprior_penalty(
            self.vector
        )

    def slopes(self) -> tuple[Floats, Floats]:
        """The gradient of the deviance, (parameters,), and its expected curvature, (parameters, parameters).

        With a = K⁻¹ d, and Kᵢ for the derivative of K by coordinate i, the gradient is trace(K⁻¹ Kᵢ) - aᵀ Kᵢ a, and the
        curvature is (Kᵢ a)ᵀ K⁻¹ (Kⱼ a). The hyperprior adds its own terms to both.
        """
        system = self._system
        search = self._likelihood.search

        # The columns are a = K⁻¹ d, and K^(-1/2) times each probe.
        block = np.column_stack([self._spectrum.power(-1)[:, 0], self._spectrum.power(-0.5)[:, 1:]])
        product = system.signal(block)[0] + block
        signs = np.append(-1, np.ones(block.shape[1] - 1))
        gradient = []
        data_derivatives = []
        for perturbed in self.vector + DIFFERENCE_STEP * np.eye(len(self.vector)):
            prior, variance = self._likelihood.model(search.values(perturbed))
            change = (
                system.signal(block, prior)[0] + (variance / system.sd**2)[:, None] * block - product
            ) / DIFFERENCE_STEP
            gradient.append(np.sum(block * change, axis=0) @ signs)
            data_derivatives.append(change[:, 0])

        derivatives = np.column_stack(data_derivatives)
        tolerance = CURVATURE_TOLERANCE * np.sqrt(np.mean(derivatives**2, axis=0))
        information = derivatives.T @ system.converge(derivatives, tolerance).solution()
        return (
            np.array(gradient) + 2 * search.precision * (self.vector - search.centre),
            (information + information.T) / 2 + np.diag(2 * search.precision),
        )

    def step(self, reach: Floats | float = np.inf) -> tuple[Floats, float]:
        """The vector after one bounded step of Fisher scoring, and the fall in deviance that the step promises.

        No coordinate moves further than its `reach`.
        """
        search = self._likelihood.search
        gradient, curvature = self.slopes()

        # For the variance of an error, a step of scoring is right as a share of it, and not in its logarithm.
        down = np.maximum(search.low - self.vector, -reach)
        up = np.minimum(search.high - self.vector, reach)
        low = np.where(
            search.errors, np.maximum(np.expm1(down), 1 / MAX_ERROR_VARIANCE_FACTOR - 1), np.maximum(down, -MAX_STEP)
        )
        high = np.where(
            search.errors, np.expm1(np.minimum(up, np.log(MAX_ERROR_VARIANCE_FACTOR))), np.minimum(up, MAX_STEP)
        )

        # Minimise the quadratic model within those bounds, written as a least-squares problem.
        values, vectors = np.linalg.eigh(curvature)
        root = np.sqrt(np.maximum(values, 0) + 1)  # the 1 stops a step along what the data cannot see
        step_bounds = low, np.maximum(high, low + 1e-9)
        step = lsq_linear(root[:, None] * vectors.T, -(gradient @ vectors) / root, step_bounds, "bvls").x
        gain = float(-step @ (gradient + curvature @ step / 2))
        step[search.errors] = np.log1p(step[search.errors])
        return self.vector + step, gain

"""The parameters under which the data are most probable, by Fisher scoring.

The log-determinant and its gradient are estimated from a few probes of random signs (Ubaru and others 2017), and the
curvature is the average information (Gilmour and others 1995). So nothing is needed of K but products with it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear
from scipy.sparse import csr_array

from tuitomo.engine.geostat.parameters import ParameterSpace
from tuitomo.engine.geostat.system import Prior, System
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats

PROBES = 7  # they add a seventh to the variance of the estimates
FEW = 64  # data, up to which the probes are a whole basis, and the likelihood is exact
NUDGE = 1e-4
LONGEST_STEP = 1.0
MOST_CHANGE = 6.0  # the factor by which a step may change the variance of an error

Model = Callable[[Mapping[str, float]], tuple[Prior, Floats]]  # to the prior, and the data's error variances


@dataclass(frozen=True)
class Likelihood:
    """Of `data`, a contrast, as a function of the vector of parameters."""

    matrix: csr_array
    data: Floats
    model: Model
    search: ParameterSpace
    seed: int
    workers: Workers


class Point:
    """The likelihood at one vector of parameters."""

    def __init__(self, likelihood: Likelihood, vector: Floats) -> None:
        self._of = likelihood
        self.vector = vector
        count = len(likelihood.data)
        prior, variance = likelihood.model(likelihood.search.values(vector))
        self._system = System(likelihood.matrix, variance, prior, likelihood.workers)
        signs = np.random.default_rng(likelihood.seed).choice([-1.0, 1.0], (count, PROBES)) / np.sqrt(PROBES)
        start = np.column_stack([likelihood.data / self._system.sd, np.eye(count) if count <= FEW else signs])
        self._spectrum = self._system.converge(start, 0.03 * (count > FEW)).spectrum()

    @property
    def estimate(self) -> Floats:
        """The kriged field."""
        return self._system.signal(self._spectrum.power(-1)[:, :1])[1][:, 0]

    @property
    def deviance(self) -> float:
        """Minus twice the log marginal likelihood, but for a constant, with the beliefs."""
        values = self._spectrum.values
        shares = self._spectrum.shares**2
        determinant = np.log(values) @ shares[:, 1:].sum(axis=1) + 2 * np.log(self._system.sd).sum()
        return float(shares[:, 0] @ (1 / values) + determinant) + self._of.search.hyperprior_penalty(self.vector)

    def slopes(self) -> tuple[Floats, Floats]:
        """The gradient of the surprise, and its expected curvature."""
        system = self._system
        search = self._of.search
        block = np.column_stack([self._spectrum.power(-1)[:, 0], self._spectrum.power(-0.5)[:, 1:]])
        here = system.signal(block)[0] + block
        signs = np.append(-1, np.ones(block.shape[1] - 1))
        gradient = []
        pulls = []
        for nudged in self.vector + NUDGE * np.eye(len(self.vector)):
            prior, variance = self._of.model(search.values(nudged))
            change = (system.signal(block, prior)[0] + (variance / system.sd**2)[:, None] * block - here) / NUDGE
            gradient.append(np.sum(block * change, axis=0) @ signs)
            pulls.append(change[:, 0])
        pull = np.column_stack(pulls)
        information = pull.T @ system.converge(pull, 0.3 * np.sqrt(np.mean(pull**2, axis=0))).solution()
        return (
            np.array(gradient) + 2 * search.firmness * (self.vector - search.centre),
            (information + information.T) / 2 + np.diag(2 * search.firmness),
        )

    def step(self) -> tuple[Floats, float]:
        """The next vector toward the maximum, and the fall in surprise that it promises."""
        search = self._of.search
        (gradient, curvature) = self.slopes()
        # For the variance of an error, a step of scoring is right as a share of it, and not in its logarithm.
        down = search.low - self.vector
        up = search.high - self.vector
        low = np.where(search.errors, np.maximum(np.expm1(down), 1 / MOST_CHANGE - 1), np.maximum(down, -LONGEST_STEP))
        high = np.where(search.errors, np.expm1(np.minimum(up, np.log(MOST_CHANGE))), np.minimum(up, LONGEST_STEP))
        values, vectors = np.linalg.eigh(curvature)
        root = np.sqrt(np.maximum(values, 0) + 1)  # the 1 stops a step along what the data cannot see
        limits = low, np.maximum(high, low + 1e-9)
        step = lsq_linear(root[:, None] * vectors.T, -(gradient @ vectors) / root, limits, "bvls").x
        gain = float(-step @ (gradient + curvature @ step / 2))
        step[search.errors] = np.log1p(step[search.errors])
        return self.vector + step, gain

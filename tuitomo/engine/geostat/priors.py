"""Priors that are built from others: with a few smooth fields added, or with further unknowns beside them."""

from collections.abc import Callable

import numpy as np

from tuitomo.engine.geostat.system import Prior, Sampled
from tuitomo.survey.arrays import Floats


class Extended:
    """The covariance of `base`, plus F Fᵀ for the columns F of `modes`, plus independent variances.

    `independent` has a variance for every unknown. Those beyond the `base`'s own are further unknowns, which have no
    other. `modes` covers the first unknowns, which are the cells.
    """

    def __init__(self, base: Prior, modes: Floats, independent: Floats) -> None:
        self.base = base
        self.modes = modes
        self.independent = independent
        self._own = len(base.variance)

    @property
    def variance(self) -> Floats:
        """The prior variance of each unknown."""
        variance = self.independent.copy()
        own = self.base.variance
        variance[: len(own)] += own
        variance[: len(self.modes)] += np.sum(self.modes**2, axis=1)
        return variance

    def apply(self, fields: Floats) -> Floats:
        """The covariance times each column of `fields`."""
        own = self._own
        cells = len(self.modes)
        result = self.independent[:, None] * fields
        result[:own] += self.base.apply(fields[:own])
        result[:cells] += self.modes @ (self.modes.T @ fields[:cells])
        return result

    @property
    def sampling_error(self) -> float:
        """The share of the base's variance that `sampler` misplaces."""
        assert isinstance(self.base, Sampled)
        return self.base.sampling_error

    def sampler(self) -> Callable[[np.random.Generator], Floats]:
        """A function that draws one vector of all the unknowns from the prior."""
        assert isinstance(self.base, Sampled)
        draw_base = self.base.sampler()

        def draw(random: np.random.Generator) -> Floats:
            own = draw_base(random)
            field = np.sqrt(self.independent) * random.standard_normal(len(self.independent))
            field[: len(own)] += own
            field[: len(self.modes)] += self.modes @ random.standard_normal(self.modes.shape[1])
            return field

        return draw

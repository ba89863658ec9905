"""The unknowns, as named blocks that are independent beforehand, and the linear system that they make with the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack

from tuitomo.engine.geostat.system import Draw, Gaussian
from tuitomo.survey.arrays import Floats


@dataclass(frozen=True)
class Independent:
    """Unknowns with these `variances`, and no correlation."""

    variances: Floats

    def apply(self, fields: Floats) -> Floats:
        """The covariance times each column of `fields`."""
        return self.variances[:, None] * fields

    def sampler(self) -> Draw:
        """A function that draws one vector of the unknowns."""
        return lambda random: np.sqrt(self.variances) * random.standard_normal(len(self.variances))


@dataclass(frozen=True)
class Modes:
    """The sum of a few `fields`, (unknowns, modes), with independent weights of unit variance."""

    fields: Floats

    def apply(self, fields: Floats) -> Floats:
        """The covariance times each column of `fields`."""
        return self.fields @ (self.fields.T @ fields)

    def sampler(self) -> Draw:
        """A function that draws one vector of the unknowns."""
        return lambda random: self.fields @ random.standard_normal(self.fields.shape[1])


@dataclass(frozen=True)
class Scaled:
    """Another Gaussian's unknowns, each times its `scale`."""

    base: Gaussian
    scale: Floats

    def apply(self, fields: Floats) -> Floats:
        """The covariance times each column of `fields`."""
        return self.scale[:, None] * self.base.apply(self.scale[:, None] * fields)

    def sampler(self) -> Draw:
        """A function that draws one vector of the unknowns."""
        draw = self.base.sampler()
        return lambda random: self.scale * draw(random)


@dataclass(frozen=True)
class Centred:
    """Another Gaussian's unknowns, less their mean with these `weights`. Those of no weight are left as they are."""

    base: Gaussian
    weights: Floats

    def _centred(self, fields: Floats) -> Floats:
        return np.asarray(
            fields - np.multiply.outer(self.weights > 0, self.weights @ fields / (self.weights.sum() or 1))
        )

    def apply(self, fields: Floats) -> Floats:
        """The covariance times each column of `fields`."""
        totals = (self.weights > 0) @ fields / (self.weights.sum() or 1)
        return self._centred(self.base.apply(fields - np.outer(self.weights, totals)))

    def sampler(self) -> Draw:
        """A function that draws one vector of the unknowns."""
        draw = self.base.sampler()
        return lambda random: self._centred(draw(random))


@dataclass(frozen=True)
class Sum:
    """The sum of independent Gaussians on the same unknowns."""

    parts: Sequence[Gaussian]

    def apply(self, fields: Floats) -> Floats:
        """The covariance times each column of `fields`."""
        return np.asarray(sum(part.apply(fields) for part in self.parts))

    def sampler(self) -> Draw:
        """A function that draws one vector of the unknowns."""
        draws = [part.sampler() for part in self.parts]
        return lambda random: np.asarray(sum(draw(random) for draw in draws))


@dataclass(frozen=True)
class Block:
    """Some unknowns: their prior, and the derivatives of the data by them, as `columns` of (data, unknowns)."""

    prior: Gaussian
    columns: csr_array

    @classmethod
    def unit(cls, columns: csr_array) -> "Block":
        """Independent unknowns of unit variance."""
        return cls(Independent(np.ones(columns.shape[1])), columns)


class Blocks:
    """Named blocks, whose unknowns follow one another in one vector. It serves as their joint prior."""

    def __init__(self, blocks: Mapping[str, Block]) -> None:
        self.blocks = dict(blocks)
        ends = np.cumsum([0, *(block.columns.shape[1] for block in blocks.values())]).tolist()
        self.places = {name: slice(first, last) for name, first, last in zip(blocks, ends, ends[1:], strict=False)}

    def split(self, unknowns: Floats) -> dict[str, Floats]:
        """The part of a vector of all the unknowns that belongs to each block."""
        return {name: unknowns[place] for name, place in self.places.items()}

    @property
    def matrix(self) -> csr_array:
        """The derivatives of the data by all the unknowns."""
        return csr_array(hstack([block.columns for block in self.blocks.values()], format="csr"))

    def apply(self, fields: Floats) -> Floats:
        """The covariance times each column of `fields`."""
        return np.vstack([self.blocks[name].prior.apply(fields[place]) for name, place in self.places.items()])

    def sampler(self) -> Draw:
        """A function that draws one vector of all the unknowns."""
        draws = [block.prior.sampler() for block in self.blocks.values()]
        return lambda random: np.concatenate([draw(random) for draw in draws])

"""The prior of the ground's edges: a heavy-tailed density of the gradient of ln slowness, turned to the structure.

The gradient is split into its parts across and along the local structure. Each part g, which is a change from one cell
to the next, has the density of Student's t, which falls only as a power of g. So one large step is far likelier than
many small ones.

That density is a mixture of Gaussians. Given a field, each part has a variance, which is large only where that field
has an edge, and the prior is a Gaussian with a sparse precision matrix. Taking the variances from the latest field, and
the field from the latest variances, is iteratively reweighted least squares.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.sparse import csr_array, diags_array, eye_array, kron, vstack

from tuitomo.engine.geostat.layers import LayeredFactors
from tuitomo.survey.arrays import Floats

STEP_VARIANCE = 1.2  # over the step's square. With more, bodies blur; with less, weak contacts are lost
LEAST_STEP = 0.003  # in ln slowness: no survey resolves a smaller one
BEDDING = 1.8  # the weight of a step across the section over one down it: beds are the rule, and rays show them best
REACH_CELLS = 1.0  # the radius of an edge's staircase, which sets its direction, and within which it may lie
TURNING = 0.05  # the share of a squared step that may be in any direction
WIDENING = 5.0  # the variance of believable steps over that of the estimate's, which the heavy tails shrink
UNEVENNESS = 0.42  # of the gradient, under which Gaussian ground stays, and which nearly every contact exceeds


@cache
def _gradients(shape: tuple[int, ...]) -> list[list[csr_array]]:
    """The differences along each axis, at each corner of every block of 2 × 2 cells: [corner][axis], (blocks, cells).

    A gradient from the block's centre alone would not see a chequerboard.
    """

    def along(axis: int, differenced: int, corner: tuple[int, ...]) -> csr_array:
        count = shape[axis]
        first, second = (eye_array(max(count - 1, 1), count, k=min(side, count - 1)) for side in (0, 1))
        return csr_array(second - first if axis == differenced else (first, second)[corner[axis]])

    def difference(differenced: int, corner: tuple[int, ...]) -> csr_array:
        matrix = along(0, differenced, corner)
        for axis in range(1, len(shape)):
            matrix = kron(matrix, along(axis, differenced, corner), "csr")
        return csr_array(matrix)

    return [[difference(axis, corner) for axis in range(len(shape))] for corner in product((0, 1), repeat=len(shape))]


def structure_tensors(shape: tuple[int, ...], field: Floats) -> tuple[Floats, Floats]:
    """The mean outer product of a field's gradient, (blocks, axes, axes): in each block, and over its surroundings."""
    steps = np.array([[difference @ field for difference in corner] for corner in _gradients(shape)])
    tensor = np.einsum("cib,cjb->bij", steps, steps) / len(steps)
    blocks = [max(count - 1, 1) for count in shape]
    around = gaussian_filter(tensor.reshape(*blocks, -1), [*[REACH_CELLS] * len(shape), 0], mode="nearest")
    return tensor, np.asarray(around.reshape(tensor.shape))


def looks_sharp(shape: tuple[int, ...], field: Floats) -> bool:
    """Whether a field's changes gather in a few places, by the sd of its local RMS gradient over the mean of that."""
    local = np.sqrt(np.trace(structure_tensors(shape, field)[1], axis1=1, axis2=2))
    return bool(np.std(local) > UNEVENNESS * np.mean(local))


def _metric(mean_tensor: Floats) -> Floats:
    """The (axes, axes) matrix that weighs a gradient. It is dearer along the beds, and along the field's own grain."""
    bedding = np.diag([*[BEDDING] * (len(mean_tensor) - 1), 1.0])
    squares, axes = np.linalg.eigh(bedding @ mean_tensor @ bedding)
    metric = bedding @ (axes / (squares + LEAST_STEP**2) ** 0.25) @ axes.T
    return np.asarray(metric / np.linalg.norm(metric, -2))


def _variances(squares: Floats, bluntness: float = 1.0) -> Floats:
    """The variances of steps with these mean `squares`, (blocks, parts). `bluntness` multiplies the least step."""
    squares = np.maximum(squares + TURNING * squares.sum(axis=1, keepdims=True), 0)
    return np.asarray(STEP_VARIANCE * (squares + (bluntness * LEAST_STEP) ** 2))


@dataclass(frozen=True)
class Edges:
    """A Gaussian field whose steps in each block have these `variances` along these `directions`.

    `directions` is (blocks, axes, parts), and `variances` is (blocks, parts).
    """

    shape: tuple[int, ...]
    directions: Floats
    variances: Floats

    @classmethod
    def of(cls, shape: tuple[int, ...], field: Floats, bluntness: float = 1.0) -> "Edges":
        """The Gaussian that touches the heavy-tailed density at this `field` of ln slowness.

        With a `bluntness` above 1, small steps count as larger, so that no edge is yet fixed in its place.
        """
        own, around = structure_tensors(shape, field)
        metric = _metric(own.mean(axis=0))
        directions = metric @ np.linalg.eigh(metric.T @ around @ metric)[1]
        squares = np.einsum("bip,bij,bjp->bp", directions, own, directions)
        # A cell on the grid's rim is in half as many blocks, so it would stand alone at half the cost.
        rims = np.ix_(*(np.isin(np.arange(max(count - 1, 1)), (0, count - 2)) * 1 for count in shape))
        return cls(shape, directions, _variances(squares, bluntness) / 2 ** np.reshape(sum(rims), (-1, 1)))

    @classmethod
    def like(cls, shape: tuple[int, ...], field: Floats) -> "Edges":
        """Believable edges, which are like those of this field: higher or lower, moved a little, or turned."""
        squares, directions = np.linalg.eigh(structure_tensors(shape, field)[1])
        return cls(shape, directions, WIDENING * _variances(squares))

    @cached_property
    def root(self) -> csr_array:
        """The matrix that turns a field into independent values of unit variance. Its Gram matrix is the precision.

        Steps say nothing of the level, so the last rows hold that loosely.
        """
        corners = _gradients(self.shape)
        scaled = self.directions / np.sqrt(len(corners) * self.variances)[:, None]
        rows = [
            sum(diags_array(scaled[:, axis, part]) @ difference for axis, difference in enumerate(corner))
            for corner in corners
            for part in range(len(self.shape))
        ]
        cells = corners[0][0].shape[1]
        return csr_array(vstack([*rows, eye_array(cells) / np.sqrt(cells)]))

    @cached_property
    def _factors(self) -> LayeredFactors:
        return LayeredFactors(csr_array(self.root.T @ self.root), self.shape)

    def apply(self, fields: Floats) -> Floats:
        """The covariance times each column of `fields`, which is (cells, count)."""
        return np.asarray(self._factors.solve(fields))

    def sampler(self) -> Callable[[np.random.Generator], Floats]:
        """A function that draws one field of zero mean, (cells,)."""
        return lambda random: self.apply(self.root.T @ random.standard_normal(self.root.shape[0]))


def edges_penalty(shape: tuple[int, ...], field: Floats, bluntness: float) -> float:
    """Minus twice the logarithm of the heavy-tailed density at a field, up to a constant."""
    return float(np.log(Edges.of(shape, field, bluntness).variances).sum() / STEP_VARIANCE)

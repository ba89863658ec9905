"""The prior of the ground's edges: a heavy-tailed density of the gradient of ln slowness, turned to the structure.

The gradient is split into its parts across and along the local structure. Each part g, which is a change from one cell
to the next, has a density that falls as exp(-c |g|^½). So one large step is likelier than many small ones.

That density is a mixture of Gaussians. Given a field, each part has a variance, which is large only where that field
has an edge, and the prior is a Gaussian with a sparse precision matrix. Taking the variances from the latest field, and
the field from the latest variances, is iteratively reweighted least squares.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.sparse import csc_array, csr_array, diags_array, eye_array, kron, vstack
from scipy.sparse.linalg import SuperLU, splu

from tuitomo.survey.arrays import Floats

TYPICAL_STEP = 0.05  # in ln slowness: the least that is called an edge
TYPICAL_VARIANCE = 0.006  # of such a step. With more, smooth ground breaks into blocks; with less, bodies blur
TYPICAL_CELLS = 30  # along a ray, or more, for that variance to hold
TAIL_POWER = 0.75  # a step's variance grows as this power of its square: 0 is a Gaussian, and ½ total variation
DIRECTION_CELLS = 1.5  # the structure's direction is averaged over this radius, which spans an edge's staircase
LEAST_STEP = 0.001  # no survey resolves a smaller one
MAX_LONE_SHARE = 3.0  # a squared step counts up to this many times the mean round it, as on an edge and not a lone cell
UNEVENNESS = 0.35, 0.45  # of the gradient: Gaussian ground stays under the first, and most contacts exceed the second

EDGE_REACH_CELLS = 2.0  # an edge may lie anywhere within about so many cells of where it is drawn,
EDGE_TURNING = 0.2  # and this share of its variance is in any direction
EDGE_WIDENING = 2.0  # a step's mean variance over its likeliest one

MAX_VOLUME_CELLS = 5000  # the precision's sparse factors fill in as cells^(4/3) in a volume, so a larger one is smooth


def can_have_edges(shape: tuple[int, ...]) -> bool:
    """Whether a grid of this shape is a section, or a volume that is small enough."""
    return len(shape) < 3 or math.prod(shape) <= MAX_VOLUME_CELLS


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


def structure_tensor(shape: tuple[int, ...], field: Floats, radius: float = 0.0) -> Floats:
    """The mean outer product of a field's gradient in each block, (blocks, axes, axes), averaged over so many cells."""
    steps = np.array([[difference @ field for difference in corner] for corner in _gradients(shape)])
    tensor = np.einsum("cib,cjb->bij", steps, steps) / len(steps)
    blocks = [max(count - 1, 1) for count in shape]
    smoothed = gaussian_filter(tensor.reshape(*blocks, -1), [*[radius] * len(shape), 0], mode="nearest")
    return np.asarray(smoothed.reshape(tensor.shape))


def sharpness(shape: tuple[int, ...], field: Floats) -> float:
    """From 0, for a field that changes about as quickly everywhere, to 1, for one whose changes gather in a few places.

    It is judged by the sd of the local RMS gradient over its mean.
    """
    local = np.sqrt(np.trace(structure_tensor(shape, field, DIRECTION_CELLS), axis1=1, axis2=2)) + 1e-12
    return float(np.interp(np.std(local) / np.mean(local), UNEVENNESS, (0, 1)))


def step_variance(squares: Floats, cells_across: float, least_step: float = 0.0) -> Floats:
    """The variance of steps with these mean `squares`, on a grid with so many cells along a typical ray.

    A step far below `least_step` counts as that. On a coarser grid an edge has fewer steps, so each is less likely.
    """
    typical = TYPICAL_VARIANCE * min(cells_across / TYPICAL_CELLS, 1)
    return np.asarray(typical * ((squares + max(least_step, LEAST_STEP) ** 2) / TYPICAL_STEP**2) ** TAIL_POWER)


@dataclass(frozen=True)
class Edges:
    """A Gaussian field whose steps in each block have these `variances` along these `directions`.

    `directions` is (blocks, axes, parts), and `variances` is (blocks, parts).
    """

    shape: tuple[int, ...]
    directions: Floats
    variances: Floats

    @classmethod
    def of(cls, shape: tuple[int, ...], field: Floats, cells_across: float, least_step: float) -> "Edges":
        """The Gaussian that touches the heavy-tailed density at this `field` of ln slowness."""
        around, directions = np.linalg.eigh(structure_tensor(shape, field, DIRECTION_CELLS))
        squares = np.einsum("bip,bij,bjp->bp", directions, structure_tensor(shape, field), directions)
        return cls(
            shape,
            directions,
            step_variance(np.maximum(np.minimum(squares, MAX_LONE_SHARE * around), 0), cells_across, least_step),
        )

    @classmethod
    def like(cls, shape: tuple[int, ...], field: Floats, cells_across: float) -> "Edges":
        """Believable edges, which are like those of this field: higher or lower, moved a little, or turned."""
        squares, directions = np.linalg.eigh(structure_tensor(shape, field, EDGE_REACH_CELLS))
        squares = np.maximum(squares + EDGE_TURNING * squares.sum(axis=1, keepdims=True), 0)
        return cls(shape, directions, EDGE_WIDENING * step_variance(squares, cells_across))

    @cached_property
    def _root(self) -> csr_array:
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
    def _factors(self) -> SuperLU:
        precision = csc_array(self._root.T @ self._root)
        return splu(precision, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def penalty(self, field: Floats) -> float:
        """Minus twice the logarithm of the Gaussian's density at a field, up to a constant."""
        return float(np.sum((self._root @ field) ** 2))

    def apply(self, fields: Floats) -> Floats:
        """The covariance times each column of `fields`, which is (cells, count)."""
        return np.asarray(self._factors.solve(fields))

    def sampler(self) -> Callable[[np.random.Generator], Floats]:
        """A function that draws one field of zero mean, (cells,)."""
        return lambda random: self.apply(self._root.T @ random.standard_normal(self._root.shape[0]))

"""Names for the array types that pass between packages, and a few statistics: robust sd, median and RMS."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Complex = NDArray[np.complexfloating[Any, Any]]
Array = NDArray[Any]

SD_PER_MAD = 1.4826  # a Gaussian's standard deviation over its median absolute deviation


def distinct_points(points: Floats) -> tuple[Floats, Ints]:
    """The distinct rows of `points`, sorted, and for each row its index among them."""
    order = np.lexsort(points.T[::-1])  # several times quicker than np.unique along an axis
    ordered = points[order] + 0.0  # which folds -0.0 into 0.0
    is_new = np.ones(len(points), bool)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    index = np.empty(len(points), np.intp)
    index[order] = np.cumsum(is_new) - 1
    return ordered[is_new], index


def robust_sd(values: Floats) -> float:
    """The standard deviation of zero-mean Gaussian values, estimated from their median absolute value (MAD)."""
    sizes = np.sort(np.abs(values), axis=None)  # quicker than np.median on the short arrays of the picker
    return SD_PER_MAD * float(sizes[(len(sizes) - 1) // 2] + sizes[len(sizes) // 2]) / 2


def median_of_known(rows: Floats) -> Floats:
    """The median of each row of a 2D array, ignoring NaNs. A row of nothing but NaNs gives NaN."""
    ordered = np.sort(np.pad(rows, [(0, 0), (0, 1)], constant_values=np.nan), axis=1)
    count = np.isfinite(rows).sum(axis=1)
    row = np.arange(len(rows))
    return np.asarray((ordered[row, (count - 1) // 2] + ordered[row, count // 2]) / 2)


def rms(values: Floats) -> float:
    """The root mean square of all the values."""
    return float(np.sqrt(np.mean(values**2)))

"""Averaging neighbouring rays, so that the cost of kriging stops growing once rays far outnumber the cells.

A weighted mean of rays is itself a linear datum, with a known variance. So kriging the means is exact for them, and the
sd that it gives is never too small. What is lost is the difference between rays that share nearly all their cells.
"""

import numpy as np
from scipy.sparse import csr_array

from tuitomo.survey.arrays import Floats, Ints, distinct_points
from tuitomo.survey.grid import Grid

# The number of means that is aimed at: this many, or so many for each cell if that is more.
WANTED_MEANS = 8000
MEANS_PER_CELL = 1.25
MIN_SAVING = 1.5  # rays over the wanted means, below which they are kriged as they are
BIN_CELLS = np.geomspace(0.25, 2, 16)  # the widths of bin that are tried
BINS_PER_BLOCK = 6
OUTLYING_VARIANCE = 1.5  # over the median


def neighbouring_rays(grid: Grid, tx: Floats, rx: Floats) -> Ints | None:
    """Number each ray by its group, in which the sources lie close and so do the receivers. None if rays are few."""
    wanted = max(WANTED_MEANS, MEANS_PER_CELL * grid.size)
    if len(tx) < MIN_SAVING * wanted:
        return None
    for width in BIN_CELLS:
        groups = _staggered_bins(grid.in_cells(tx) / width, grid.in_cells(rx) / width)
        if groups.max() < wanted:
            break
    return groups


def _staggered_bins(tx: Floats, rx: Floats) -> Ints:
    """Group rays by the unit bins of both ends.

    Each side's bins shift with the other side's position, like courses of bricks. A station then shares its groups with
    different neighbours, and its own static can still be told from theirs.
    """
    golden = (np.sqrt(5) - 1) / 2
    block = np.floor(tx / BINS_PER_BLOCK)
    rx_bin = np.floor(rx + golden * block.sum(axis=1, keepdims=True))
    tx_bin = np.floor(tx + golden * rx_bin.sum(axis=1, keepdims=True))
    return distinct_points(np.hstack([block, rx_bin, tx_bin]))[1]


class Stack:
    """The means of these `groups` of rays, each ray weighted by its inverse `variance`. With None, nothing changes.

    Rays of much larger variance are averaged apart. They may be those of a late station, which a mean would hide.
    """

    def __init__(self, groups: Ints | None, variance: Floats) -> None:
        self._means = None
        if groups is not None:
            outlying = variance > OUTLYING_VARIANCE * np.median(variance)
            groups = np.unique(2 * groups + outlying, return_inverse=True)[1]
            weights = 1 / variance / np.bincount(groups, 1 / variance)[groups]
            self._means = csr_array((weights, (groups, np.arange(len(groups)))))

    def rows(self, matrix: csr_array) -> csr_array:
        """The means of the rows of a (rays, unknowns) matrix."""
        return matrix if self._means is None else csr_array(self._means @ matrix)

    def data(self, data: Floats) -> Floats:
        """The means of the rays' data."""
        return data if self._means is None else np.asarray(self._means @ data)

    def variance(self, variance: Floats) -> Floats:
        """The variance of each mean, given those of the rays' independent errors."""
        return variance if self._means is None else np.asarray(self._means.power(2) @ variance)

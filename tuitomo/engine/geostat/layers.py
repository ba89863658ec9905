"""Solving with a sparse precision matrix on a grid, by eliminating one layer of cells after another.

SuperLU takes ten times as long in 3D, and leaks the factors that another thread than their maker frees.
"""

import numpy as np
from scipy.linalg import inv
from scipy.sparse import csr_array

from tuitomo.survey.arrays import Floats

MIN_LAYER_CELLS = 64  # thinner layers would spend their time in Python


class LayeredFactors:
    """The block factors of a positive definite `matrix` that links only neighbouring cells of a grid of this `shape`.

    The layers lie across the grid's longest axis. The factors hold cells² / layers numbers.
    """

    def __init__(self, matrix: csr_array, shape: tuple[int, ...]) -> None:
        cells = np.moveaxis(np.arange(matrix.shape[0]).reshape(shape), int(np.argmax(shape)), 0)
        self._order = cells.ravel()
        size = cells[0].size * -(-MIN_LAYER_CELLS // cells[0].size)
        self._layers = [slice(first, first + size) for first in range(0, cells.size, size)]
        matrix = matrix[self._order][:, self._order]
        self._links = list[tuple[csr_array, csr_array]]()  # of each layer to the one before, and their transpose
        self._inverses = list[Floats]()  # of each layer's Schur complement
        for number, layer in enumerate(self._layers):
            rows = matrix[layer]
            complement = rows[:, layer].toarray()
            if number:
                link = rows[:, self._layers[number - 1]]
                self._links.append((link, csr_array(link.T)))
                complement -= link @ (link @ self._inverses[-1]).T
            self._inverses.append(inv(complement, check_finite=False))

    def solve(self, fields: Floats) -> Floats:
        """The matrix's inverse times `fields`, which is (cells,) or (cells, count)."""
        ordered = fields[self._order]
        parts = [ordered[layer] for layer in self._layers]
        parts[0][:] = self._inverses[0] @ parts[0]
        for number, (link, _) in enumerate(self._links, 1):
            parts[number][:] = self._inverses[number] @ (parts[number] - link @ parts[number - 1])
        for number, (_, back) in reversed(list(enumerate(self._links))):
            parts[number] -= self._inverses[number] @ (back @ parts[number + 1])
        solution = np.empty_like(ordered)
        solution[self._order] = ordered
        return solution

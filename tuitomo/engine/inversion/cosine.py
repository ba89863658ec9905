"""The cosine transform, which diagonalises differences between the cells of a grid with reflecting edges."""

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.grid import Grid


def along_each(matrices: list[Floats], values: Floats) -> Floats:
    """Each matrix applied along its axis."""
    for matrix in matrices:
        values = (values.reshape(len(values), -1).T @ matrix.T).reshape(*values.shape[1:], -1)
    return values


def cosine_bases(grid: Grid) -> tuple[list[Floats], list[Floats]]:
    """For each axis its modes, and their curvatures, which broadcast to the grid's shape."""
    modes, curvatures = zip(*map(cosine_modes, grid.shape, grid.steps), strict=True)
    return list(modes), list(np.meshgrid(*curvatures, indexing="ij", sparse=True))


def cosine_modes(count: int, step: float) -> tuple[Floats, Floats]:
    """Orthonormal eigenvectors (columns) and eigenvalues of minus the second difference."""
    phase = np.pi * np.arange(count) / count
    modes = np.cos(np.outer(np.arange(count) + 0.5, phase))
    return modes / np.linalg.norm(modes, axis=0), (2 * np.sin(phase / 2) / step) ** 2

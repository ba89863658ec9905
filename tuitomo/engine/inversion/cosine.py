"""The discrete cosine transform, which diagonalises differences between the cells of a grid with reflecting edges."""

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.grid import Grid


def apply_along_axes(matrices: list[Floats], values: Floats) -> Floats:
    """Multiply an array by one matrix along each of its axes: the first along axis 0, and so on."""
    for matrix in matrices:
        values = (values.reshape(len(values), -1).T @ matrix.T).reshape(*values.shape[1:], -1)
    return values


def cosine_bases(grid: Grid) -> tuple[list[Floats], list[Floats]]:
    """The cosine modes of each axis of the grid, and their eigenvalues (1/m²), which broadcast to the grid's shape."""
    modes, curvatures = zip(*map(cosine_modes, grid.shape, grid.steps), strict=True)
    return list(modes), list(np.meshgrid(*curvatures, indexing="ij", sparse=True))


def cosine_modes(count: int, step: float) -> tuple[Floats, Floats]:
    """The orthonormal eigenvectors (columns) and the eigenvalues (1/m²) of minus the second difference.

    The axis has `count` cells of `step` metres.
    """
    phase = np.pi * np.arange(count) / count
    modes = np.cos(np.outer(np.arange(count) + 0.5, phase))
    return modes / np.linalg.norm(modes, axis=0), (2 * np.sin(phase / 2) / step) ** 2

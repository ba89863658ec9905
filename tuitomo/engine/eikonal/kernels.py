"""Sensitivity kernels: how the times of a few rays depend on the velocity of each cell."""

import numpy as np

from tuitomo.engine.eikonal.solver import Eikonal
from tuitomo.engine.threads import Workers
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats
from tuitomo.survey.tomogram import Tomogram


def fan_kernels(model: Tomogram, tx: Floats, rx: Floats, refine: int) -> Floats:
    """The kernels of Vv, of Vh and of δ, as (3, *cells) in metres, for a fan's first, middle and last ray by angle.

    A kernel is the fall of those rays' times for a rise of the log velocity or of δ, times the velocity. `tx` and `rx`
    are the (rays, 2) ends of the fan's rays in the section, and `refine` is the nodes along each side of a cell.
    """
    directions = (rx - tx) @ (1, 1j)
    turns = np.angle(directions / (np.mean(directions / np.abs(directions)) or 1))
    rays = np.unique([np.argmin(turns), np.argmin(np.abs(turns)), np.argmax(turns)])
    with Workers(1) as workers:
        solver = Eikonal(model.grid, tx[rays], rx[rays], refine)
        gradient = solver.gradient(1 / model.velocity, model.anisotropy, lambda _, t: np.ones(len(t)), workers)[1]
    by_delta = gradient.by_delta(model.anisotropy or Anisotropy.of(model.grid.shape))
    return np.asarray(-np.reshape([gradient.vv, gradient.vh, by_delta], (3, *model.grid.shape)) * model.velocity)

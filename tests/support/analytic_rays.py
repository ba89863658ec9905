"""The ray tracer's error against traveltimes that are known in closed form."""

import numpy as np

from tuitomo.engine.rays.tracer import Tracer
from tuitomo.survey.grid import Grid


def fan(grid, source_z):
    z = np.linspace(*grid.z_range, 23)
    return np.tile([grid.x0, source_z], (len(z), 1)), np.column_stack([np.full(len(z), grid.x_range[1]), z])


def gradient_error(nodes):
    """Against the exact times where velocity rises evenly with depth, and rays are arcs."""
    grid = Grid(0, -12, 0.1, 0.1, 100, 120)
    top = 1000.0
    rise = 150.0
    tx, rx = fan(grid, -2.0)
    # the deepest rays would dive below the grid
    tx = tx[8:-1]
    rx = rx[8:-1]
    exact = (
        np.arccosh(1 + rise**2 * ((rx - tx) ** 2).sum(axis=1) / (2 * (top - rise * tx[:, 1]) * (top - rise * rx[:, 1])))
        / rise
    )
    slowness = 1 / (top - rise * grid.centres[:, 1]).reshape(grid.shape)
    return np.abs(Tracer(grid, tx, rx).curved(slowness, nodes).times / exact - 1).mean()


def head_wave_error(nodes):
    """Against the exact time along the top of a layer that is 2.3 times as fast."""
    grid = Grid(0, -8, 1, 1, 30, 8)
    slow = 1.0
    fast = 1 / 2.3
    tx = np.tile([0.0, -1.3], (9, 1))
    rx = np.column_stack([np.full(9, 30.0), np.linspace(-4.6, -0.2, 9)])
    exact = 30 * fast + (tx[:, 1] + rx[:, 1] + 10) * np.sqrt(slow**2 - fast**2)
    slowness = np.where(grid.centres[:, 1] < -5, fast, slow).reshape(grid.shape)
    times = Tracer(grid, tx, rx).curved(slowness, nodes).times
    assert (times >= exact * (1 - 1e-9)).all()
    return np.abs(times / exact - 1).mean()

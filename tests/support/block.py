"""A synthetic acoustic test on a 33 cm block with a 3.8 cm source, after Salcedo Arciniega (2021, 3.2)."""

import numpy as np

from tests.support.surveys import write_table

SIDE = 0.33
SOURCE = 0.038
VELOCITY = 2900.0


def write_block(path):
    """Six sources on each of two sides, and receivers every 5 mm on the other three.

    The first arrival leaves from the point of the source's face that is nearest to the receiver.
    """
    along = np.arange(0.005, SIDE - 0.004, 0.005)
    rows = []
    zeros = 0 * along
    receivers = np.vstack(
        [np.column_stack(side) for side in ((along, zeros + SIDE), (zeros, along), (zeros + SIDE, along))]
    )
    for centre in np.linspace(0.04, SIDE - 0.04, 6):
        distance = np.hypot(np.maximum(np.abs(receivers[:, 0] - centre) - SOURCE / 2, 0), receivers[:, 1])
        row = np.column_stack([np.tile([centre, 0], (len(receivers), 1)), receivers, distance])
        rows += [row, row[:, [1, 0, 3, 2, 4]]]
    rows = np.vstack(rows)
    tx, rx = (np.column_stack([x, 0 * x, -z]) for x, z in (rows[:, :2].T, rows[:, 2:4].T))
    write_table(path, tx, rx, rows[:, 4] / VELOCITY * 1e6, unit="us")


def velocity_error(gather):
    """The RMS relative error of the apparent velocities."""
    return np.sqrt(np.mean((gather.table.velocities / VELOCITY - 1) ** 2))

"""How a drift varies through a run, and a delay with the ray's angle. Estimates and adopted corrections share these."""

import numpy as np

from tuitomo.survey.arrays import Floats

DRIFT_PIVOT_SD = 0.2  # with no air shot, time zero was right at some moment of the run: the middle, give or take this

# A delay with angle is a polynomial in the square of the angle's sine. Each column is the shape of one unknown, and the
# rows are the coefficients of sin², sin⁴, sin⁶ and sin⁸. The lead that long antennas give grows about as sin⁴; its
# second unknown makes that steeper or flatter.
ANGLE_POLYNOMIALS = {
    "steep-rays": np.array([[0, 0], [1, -0.7], [0, 0.7], [0, 0]]),
    "angle": np.eye(4)[:, [0, 1, 3]],
}


def angle_powers(tx: Floats, rx: Floats) -> Floats:
    """The sin², sin⁴, sin⁶ and sin⁸ of each straight ray's angle from the horizontal, as (rays, 4)."""
    squares = (rx - tx) ** 2
    return np.asarray((squares[:, 2] / np.maximum(squares.sum(axis=1), 1e-300))[:, None] ** np.arange(1, 5))


def drift_shapes(elapsed: Floats, pinned: bool) -> Floats:
    """The (traces, unknowns) delays of a drift, whose first unknown is its size from the first trace to the last.

    `elapsed` runs from 0 to 1. If an air shot has `pinned` time zero, the drift starts from nothing.
    """
    if pinned:
        return elapsed[:, None]
    return np.column_stack([elapsed - 0.5, np.full(len(elapsed), DRIFT_PIVOT_SD)])

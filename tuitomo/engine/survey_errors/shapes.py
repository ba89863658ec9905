"""The shapes of the errors of time, through a run and with angle. Estimates and adopted corrections share them."""

import numpy as np

from tuitomo.engine.dipole import USUAL_ARM_WAVELENGTHS, USUAL_SPEED_RATIO, Dipole
from tuitomo.survey.arrays import Floats

DRIFT_PIVOT_SD = 0.2  # with no air shot, time zero was right at some moment of the run: the middle, give or take this
# Time zero may move quickly while the electronics warm up, and run away as a battery fails. Each is a sum of
# exponentials, whose time constants are these shares of the run.
SETTLING_SHARES = np.array([0.03, 0.08])


def antenna_delay(arm_wavelengths: float, sines: Floats) -> Floats:
    """The periods, at most 0, that two usual antennas with arms so long add to rays with these sines of their angle."""
    return 2 * Dipole(arm_wavelengths, 1 / USUAL_SPEED_RATIO).delay(1, sines)[0]


def _antenna_polynomials() -> Floats:
    """The shape of a usual antenna's lead, which is 1 on a vertical ray; and how that of one twice as long differs."""
    sines = np.linspace(0, 1, 20)
    usual, longer = (antenna_delay(times * USUAL_ARM_WAVELENGTHS, sines) for times in (1, 2))
    shapes = np.column_stack([usual / usual[-1], 2 * (longer / longer[-1] - usual / usual[-1])])
    return np.linalg.lstsq(sines[:, None] ** [2, 4, 6, 8], shapes)[0]


# A delay with angle is a polynomial in the square of the angle's sine. Each column is the shape of one unknown, and the
# rows are the coefficients of sin², sin⁴, sin⁶ and sin⁸. An antenna's lead depends on the pulse, which a table of times
# does not have. There it is taken to grow about as sin⁴, and a second unknown makes that steeper or flatter.
ANGLE_POLYNOMIALS = {
    "antenna": _antenna_polynomials(),
    "steep-rays": np.array([[0, 0], [1, -0.7], [0, 0.7], [0, 0]]),
    "angle": np.eye(4)[:, [0, 1, 3]],
}


def angle_powers(tx: Floats, rx: Floats) -> Floats:
    """The sin², sin⁴, sin⁶ and sin⁸ of each straight ray's angle from the horizontal, as (rays, 4)."""
    squares = (rx - tx) ** 2
    return np.asarray((squares[:, 2] / np.maximum(squares.sum(axis=1), 1e-300))[:, None] ** np.arange(1, 5))


def clock_shapes(kind: str, elapsed: Floats, pinned: bool) -> Floats:
    """The (traces, unknowns) delays for an error of a clock. `elapsed` runs from 0 to 1 through its run.

    The first unknown of a drift is its size from the first trace to the last. If an air shot has `pinned` time zero,
    the drift starts from nothing. The unknowns of a warm-up add up to its size at the first trace, and those of a
    runaway to its size at the last.
    """
    if kind == "time-zero":
        return np.ones((len(elapsed), 1))
    if kind == "drift":
        return elapsed[:, None] if pinned else np.column_stack([elapsed - 0.5, np.full(len(elapsed), DRIFT_PIVOT_SD)])
    from_end = elapsed if kind == "warm-up" else 1 - elapsed
    return np.asarray(np.exp(-from_end[:, None] / SETTLING_SHARES))

"""Gradual deformation (Hu 2002): realisations are combined two at a time, so as to fit the data better."""

import numpy as np

from tuitomo.survey.arrays import Floats

ANGLES = np.linspace(-np.pi, np.pi, 720, endpoint=False)  # the mixing angles that are tried, half a degree apart


def deform(residual: Floats, changes: Floats) -> Floats:
    """The weights, (realisations,), that combine the realisations' departures from the estimate to fit `residual`.

    `residual` is the estimate's, (rays,). Each row of `changes`, (realisations, rays), is what one departure adds to
    the data. Each departure in turn is mixed with the result so far, by the cosine and sine of the angle that fits
    best.

    The weights' squares add up to 1, so the result has the variance of any one realisation. Every departure is zero at
    an exact known value, so those stay.
    """
    weights = np.eye(1, len(changes))[0]
    combined = changes[0].astype(float)
    rotations = np.array([np.cos(ANGLES), np.sin(ANGLES)])
    for index in range(1, len(changes)):
        pair = np.array([combined, changes[index]])
        # The squared misfit at each angle, up to a constant.
        misfits = np.sum(rotations * (pair @ pair.T @ rotations), axis=0) - 2 * (pair @ residual) @ rotations
        best = rotations[:, np.argmin(misfits)]
        weights = best[0] * weights
        combined = best @ pair
        weights[index] = best[1]
    return weights

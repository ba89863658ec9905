"""Gradual deformation (Hu 2002): realisations joined two at a time, so as to fit the data better."""

import numpy as np

from tuitomo.survey.arrays import Floats

ANGLES = np.linspace(-np.pi, np.pi, 720, endpoint=False)


def deform(residual: Floats, changes: Floats) -> Floats:
    """Weights for the realisations' departures from the estimate, each of which changes the data by its row.

    The weights' squares add up to 1, so the result has the variance of any one of them. Every departure is zero
    at a known cell, so exact values stay.
    """
    weights = np.eye(1, len(changes))[0]
    so_far = changes[0].astype(float)
    turns = np.array([np.cos(ANGLES), np.sin(ANGLES)])
    for index in range(1, len(changes)):
        pair = np.array([so_far, changes[index]])
        turn = turns[:, np.argmin(np.sum(turns * (pair @ pair.T @ turns), axis=0) - 2 * (pair @ residual) @ turns)]
        weights = turn[0] * weights
        so_far = turn @ pair
        weights[index] = turn[1]
    return weights

"""Statistics of a set of conditional simulations, and probabilities from them or from a Gaussian sd."""

import math
from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.tomogram import Tomogram


@dataclass(frozen=True)
class Ensemble:
    """The conditional simulations of one inversion, in the SI unit of the imaged property."""

    values: Floats  # (realisations, *grid shape)
    misfits: Floats  # each realisation's RMS misfit on the inversion's own rays
    best: int  # the index of the realisation that fits best
    deformed: Floats  # the realisations, combined by gradual deformation to fit the data

    @property
    def mean(self) -> Floats:
        """Each cell's mean over the realisations."""
        return np.asarray(self.values.mean(axis=0, dtype=float))

    @property
    def sd(self) -> Floats:
        """Each cell's sample standard deviation over the realisations; zero if there is only one."""
        return np.asarray(self.values.std(axis=0, dtype=float, ddof=min(len(self.values) - 1, 1)))

    def probability_above(self, threshold: float) -> Floats:
        """The share of the realisations that exceed the threshold in each cell (bh_tomo user's guide, eq. 2.36)."""
        return np.asarray(np.mean(self.values > threshold, axis=0))


def gaussian_probability_above(model: Tomogram, threshold: float) -> Floats:
    """The probability (0 to 1) that each cell exceeds the threshold, in SI, from the model's sd.

    For a velocity model it is the slowness that is taken to be Gaussian, as that is what was kriged. Where the
    interval is lopsided it is the logarithm, with an sd on each side that reaches the interval's end.
    """
    assert model.sd is not None
    margin = threshold - model.values
    sd = model.sd
    if model.ends is not None:
        margin = np.log(max(threshold, 1e-30) / model.values)
        sd = np.abs(np.log(np.where(margin < 0, *model.ends) / model.values)) / 1.96
    elif not model.imaged:
        margin *= model.velocity / max(threshold, 1e-30)
    return np.asarray(np.vectorize(math.erfc)(margin / np.maximum(sd * math.sqrt(2), 1e-30)) / 2)

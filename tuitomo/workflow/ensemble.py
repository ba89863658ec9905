"""A run's conditional simulations, and the probabilities that follow from them or from its sd."""

import math
from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.workflow.runs import Run


@dataclass(frozen=True)
class Ensemble:
    """`velocity` is (realisations, nx, nz). `misfits` are their RMS, in seconds, on the run's own rays."""

    velocity: Floats
    misfits: Floats
    best: int
    deformed: Floats

    @classmethod
    def of(cls, run: Run) -> "Ensemble | None":
        if "realisations" not in (arrays := run.arrays):
            return None
        return cls(arrays["realisations"], arrays["misfits"], int(arrays["best"][0]), arrays["deformed"])

    @property
    def mean(self) -> Floats:
        return np.asarray(self.velocity.mean(axis=0, dtype=float))

    @property
    def sd(self) -> Floats:
        return np.asarray(self.velocity.std(axis=0, dtype=float, ddof=min(len(self.velocity) - 1, 1)))


def probability_above(run: Run, velocity: float) -> Floats:
    """The share of the realisations that are faster (bh_tomo user's guide, eq. 2.36); with none, from the sd."""
    if ensemble := Ensemble.of(run):
        return np.asarray(np.mean(ensemble.velocity > velocity, axis=0))
    model = run.tomogram
    if model.sd is None:
        raise InputError(f"{run.name} has no sd, and so no probabilities", "Invert to the end by cokriging or bayes")
    margin = (1 / model.velocity - 1 / max(velocity, 1e-30)) * model.velocity**2  # it is slowness that is Gaussian
    return np.asarray(np.vectorize(math.erfc)(margin / np.maximum(model.sd * math.sqrt(2), 1e-30)) / 2)

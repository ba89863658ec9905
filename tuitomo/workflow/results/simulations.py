"""A run's conditional simulations, and the probabilities that follow from them or from its sd."""

import math
from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.workflow.results.runs import Run


@dataclass(frozen=True)
class Ensemble:
    """`values` is (realisations, nx, nz). `misfits` are their RMS on the run's own rays."""

    values: Floats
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
        return np.asarray(self.values.mean(axis=0, dtype=float))

    @property
    def sd(self) -> Floats:
        return np.asarray(self.values.std(axis=0, dtype=float, ddof=min(len(self.values) - 1, 1)))


def probability_above(run: Run, threshold: float) -> Floats:
    """The share of the realisations that are above it (bh_tomo user's guide, eq. 2.36); with none, from the sd."""
    if ensemble := Ensemble.of(run):
        return np.asarray(np.mean(ensemble.values > threshold, axis=0))
    model = run.tomogram
    if model.sd is None:
        raise InputError(f"{run.name} has no sd, and so no probabilities", "Invert to the end by cokriging or bayes")
    margin = threshold - model.values
    if not model.imaged:  # it is slowness that is Gaussian
        margin *= model.velocity / max(threshold, 1e-30)
    return np.asarray(np.vectorize(math.erfc)(margin / np.maximum(model.sd * math.sqrt(2), 1e-30)) / 2)

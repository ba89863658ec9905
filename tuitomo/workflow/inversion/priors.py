"""A prior model for the adjoint method, with a weight for each cell."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.inversion.starts import starting_velocity

USUAL_WEIGHT = 0.5  # of a prior that covers the whole section, and has no weights of its own


def prior_of(inputs: InversionInput, text: str, weight: float | None) -> tuple[Floats, Floats]:
    """Velocity and weight by cell. A file may cover only a part of the section, and may have a column `weight`."""
    section = inputs.layout.section
    velocity = starting_velocity(inputs, text, "prior")
    weights: Floats = np.ones(velocity.shape)
    path = Path(text).expanduser()
    if text not in inputs.project.runs and path.is_file():
        model = read_file(path, ReadOptions(inputs.units.time_unit))[1]
        assert isinstance(model, Tomogram)
        own = model.extras.get("weight", np.ones(model.grid.shape))
        if not ((own >= 0) & (own <= 1)).all():
            raise InputError("a weight is not from 0 to 1", "Correct it", file=text)
        covered = model.grid.contains(model.plane.project(section.plane.place(section.grid.centres)))
        weights = section.resampled(replace(model, velocity=own), text) * covered.reshape(weights.shape)
    weights = weights * (weight if weight is not None else USUAL_WEIGHT if weights.min() == 1 else 1)
    if weights.min() == 1:
        raise InputError("A prior of weight 1 in every cell leaves nothing to invert", "Lower --prior-weight")
    return velocity, weights

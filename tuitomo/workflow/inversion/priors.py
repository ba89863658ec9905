"""Reading a prior model, with a weight for each cell."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.inversion.starts import model_in_file, starting_velocity

DEFAULT_WEIGHT = 0.5  # of a prior that covers the whole section, and has no weights of its own


def prior_of(inputs: InversionInput, text: str, weight: float | None) -> tuple[Floats, Floats]:
    """The prior model's velocity in m/s and its weight from 0 to 1, both by cell.

    `text` is as for `starting_velocity`. A file may cover only a part of the section, and may have a column `weight`.
    The argument `weight` multiplies the cells' own.
    """
    section = inputs.layout.section
    velocity = starting_velocity(inputs, text, "prior")
    weights: Floats = np.ones(velocity.shape)
    if text not in inputs.project.runs and Path(text).expanduser().is_file():
        model = model_in_file(inputs, text)
        file_weights = model.extras.get("weight", np.ones(model.grid.shape))
        if not ((file_weights >= 0) & (file_weights <= 1)).all():
            raise InputError("a weight is not from 0 to 1", "Correct it", file=text)
        inside = model.grid.contains(model.plane.project(section.plane.place(section.grid.centres)))
        weights = section.resampled(replace(model, velocity=file_weights), text) * inside.reshape(weights.shape)

    if weight is None:
        weight = DEFAULT_WEIGHT if weights.min() == 1 else 1
    weights = weights * weight
    if weights.min() == 1:
        raise InputError("A prior of weight 1 in every cell leaves nothing to invert", "Lower --prior-weight")
    return velocity, weights

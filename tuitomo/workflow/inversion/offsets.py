"""Less weight for long rays, which are the noisiest and leave the plane most (Salcedo Arciniega 2021, eq. 2.14)."""

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from tuitomo.formats.text import parse_number
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.workflow.inversion.inputs import MIN_RAYS, InversionInput

if TYPE_CHECKING:
    from tuitomo.engine.inversion.problem import Problem

Inputs = TypeVar("Inputs", bound=InversionInput)


def offset_weights(distance: Floats, offsets: str) -> Floats:
    """Each ray's weight by its length in metres. With `offsets` '25:30' it falls from 1 at 25 m to 0 at 30 m."""
    full_weight, _, no_weight = (parse_number(word.strip()) for word in offsets.partition(":"))
    if full_weight is None or no_weight is None or not 0 <= full_weight < no_weight:
        raise InputError(f"'{offsets}' are no offsets", "Give a length in metres and a longer one, as 25:30")
    weights = np.interp(distance, (full_weight, no_weight), (1.0, 0.0)).round(3)
    if np.count_nonzero(weights) < MIN_RAYS:
        raise InputError(f"Too few rays are shorter than {no_weight:g} m", "Give longer offsets")
    return weights


def without_weightless_rays(inputs: Inputs, offsets: str | None) -> Inputs:
    """The inputs without the rays to which these offsets give no weight."""
    if not offsets:
        return inputs
    used = inputs.layout.used.copy()
    used[used] = offset_weights(inputs.rays.distance, offsets) > 0
    return replace(inputs, layout=replace(inputs.layout, used=used), whole=inputs.layout)


def with_offset_weights(problem: "Problem", offsets: str | None) -> "Problem":
    """The problem with the weights that these offsets give."""
    return replace(problem, offset_weights=offset_weights(problem.distance, offsets)) if offsets else problem

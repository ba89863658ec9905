"""The starting model of an inversion: uniform, a gradient, an earlier run, a file, or one that the user drew."""

from pathlib import Path
from typing import Annotated

import numpy as np
from msgspec.structs import replace

from tuitomo.engine.surface_line import fitted_gradient
from tuitomo.formats.models import ATTENUATION
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.formats.text import parse_number
from tuitomo.store.project import Project
from tuitomo.store.records import StartRecord
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import AIR_VELOCITY
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.results.runs import Run

DRAWN = "drawn"  # the value of --start that means the user's own model
MAX_VELOCITY_FACTOR = 20.0  # a velocity this far above or below the apparent one is taken for a mistake of units


class Fill(Settings, frozen=True, kw_only=True):
    """The velocity, or the vertical gradient, with which to fill a block of a drawn starting model."""

    velocity: Annotated[float | None, about("of the marked cells, or of their top row", "VELOCITY", low=1e-9)] = None
    bottom: Annotated[float | None, about("of their bottom row, for a gradient", "VELOCITY", low=1e-9)] = None


def check_velocity(inputs: InversionInput, velocity: Floats | float, what: str) -> None:
    """Refuse velocities, in m/s, that are too far from the rays' apparent velocity. `what` names them."""
    apparent = inputs.rays.apparent_velocity
    if np.max(velocity) > MAX_VELOCITY_FACTOR * apparent or np.min(velocity) < apparent / MAX_VELOCITY_FACTOR:
        cause = f"{what} is far from the apparent velocity, {inputs.units.format_velocity(apparent)}"
        raise InputError(cause, f"Give velocities in {inputs.units.velocity}")


def starting_velocity(inputs: InversionInput, text: str, role: str = "start") -> Floats:
    """The velocity of each cell in m/s, as `text` describes it.

    That is a run's name, `drawn`, one velocity, TOP:BOTTOM for a gradient, or a model file. `role` is what error
    messages call the model.
    """
    section = inputs.layout.section
    units = inputs.units
    if text in inputs.project.runs:
        return inputs.velocity_of(text)
    if text == DRAWN:
        if (model := drawn(inputs.project, inputs.key)) is None:
            raise InputError(f"No starting model is drawn for {inputs.key}", "Press m on the inversion screen")
        return section.resampled(model, "The drawn model")
    if (gradient := _gradient(inputs, text)) is not None:
        velocity = gradient * units.metres_per_second
    elif Path(text).expanduser().is_file():
        velocity = section.resampled(model_in_file(inputs, text), text)
    else:
        raise InputError(f"The {role} '{text}' is no run, file or velocity", "Give one of those, TOP:BOTTOM or drawn")
    check_velocity(inputs, velocity, f"The {role} '{text}'")
    return velocity


def for_surface_line(inputs: InversionInput, settings: InvertSettings) -> InvertSettings:
    """The settings for a surface refraction line, which starts from a gradient unless it was given a start.

    Its survey errors are not estimated, since a slow top layer delays the times just as a late time zero would.
    """
    settings = replace(settings, survey_errors="off")
    if settings.start or settings.update or settings.rays == "straight":
        return settings
    top, gradient = fitted_gradient(inputs.rays)
    ends = np.array([top, top + gradient * inputs.layout.section.grid.sides[-1]])
    allowed = 0.99 * MAX_VELOCITY_FACTOR  # within the limit even when rounded
    apparent = inputs.rays.apparent_velocity
    ends = np.clip(ends, apparent / allowed, min(apparent * allowed, AIR_VELOCITY)) / inputs.units.metres_per_second
    return replace(settings, start=f"{ends[0]:.4g}:{ends[1]:.4g}")


def starting_attenuation(inputs: InversionInput, text: str) -> Floats:
    """The attenuation of each cell in Np/m, from a run's name, one value, TOP:BOTTOM, or a model file."""
    section = inputs.layout.section
    if text in inputs.project.runs:
        run = Run.of(inputs.project, text)
        if run.quantity.name != "attenuation":
            raise InputError(f"{text} is no run of attenuation", "Name one that is, or give a value in Np/m")
        attenuation = section.resampled(run.tomogram, text)
    elif (gradient := _gradient(inputs, text)) is not None:
        attenuation = gradient
    elif Path(text).expanduser().is_file():
        model = model_in_file(inputs, text)
        if ATTENUATION not in model.extras:
            raise InputError(f"it has no column {ATTENUATION}", "Give a model as `--model` writes", file=text)
        attenuation = section.resampled(model.with_values(model.extras[ATTENUATION]), text)
    else:
        raise InputError(f"The start '{text}' is no run, file or attenuation", "Give one of those, or TOP:BOTTOM")
    typical = float(np.median(inputs.rays.time / inputs.rays.distance))
    if not (attenuation.min() > 0 and 1 / MAX_VELOCITY_FACTOR < np.median(attenuation) / typical < MAX_VELOCITY_FACTOR):
        raise InputError(f"The start '{text}' is far from the rays' mean, {typical:.3g} Np/m", "Give Np/m, above 0")
    return attenuation


def _gradient(inputs: InversionInput, text: str) -> Floats | None:
    """The value of each cell, if `text` is one number or TOP:BOTTOM; else None. Under a line it follows the relief."""
    section = inputs.layout.section
    grid = section.grid
    numbers = [parse_number(word) for word in text.split(":")]
    if len(numbers) > 2 or None in numbers:
        return None
    top = grid.centres[-1, -1]
    if inputs.layout.along_surface:
        sensors = np.unique(section.plane.project(np.vstack([inputs.rays.tx, inputs.rays.rx])), axis=0)
        top = np.interp(grid.centres[:, 0], *sensors.T) - grid.dz / 2
    share = np.clip((top - grid.centres[:, -1]) / (grid.dz * max(grid.nz - 1, 1)), 0, 1)
    return np.interp(share, (0, 1), (numbers[0] or 0, numbers[-1] or 0)).reshape(grid.shape)


def model_in_file(inputs: InversionInput, text: str) -> Tomogram:
    """Read the model in the file that `text` names."""
    _, content = read_file(Path(text).expanduser(), ReadOptions(inputs.units.time_unit))
    if not isinstance(content, Tomogram):
        raise InputError("it is not a velocity model", "Give one as `--model` writes", file=text)
    return content


def drawn(project: Project, key: str) -> Tomogram | None:
    """The starting model that the user drew for the panel or gathers with this key, if there is one."""
    if (record := project.starts.get(key)) is None:
        return None
    velocity = project.arrays_of(record)["velocity"]
    section = Section.stored(record.grid, velocity.shape)
    return Tomogram(section.plane, section.grid, velocity, record.time_unit)


def keep_drawn(project: Project, inputs: InversionInput, velocity: Floats) -> None:
    """Store a drawn starting model for these inputs. `velocity` is in m/s, on their grid."""
    data = project.arrays.keep({"velocity": velocity})
    grid = inputs.layout.section.record
    record = StartRecord(data=data, grid=grid, time_unit=inputs.units.time_unit)
    project.commit(f"Draw the starting model of {inputs.key}", starts={inputs.key: record})


def filled(inputs: InversionInput, velocity: Floats, block: tuple[slice, slice], fill: Fill) -> Floats:
    """A copy of `velocity`, in m/s, in which the `block` of cells is filled."""
    if fill.velocity is None:
        raise InputError("Give a velocity")
    velocity = velocity.copy()
    column = np.linspace(fill.velocity, fill.bottom or fill.velocity, velocity[block].shape[1])[::-1]
    velocity[block] = column * inputs.units.metres_per_second
    check_velocity(inputs, velocity[block], "This")
    return velocity

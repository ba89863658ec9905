"""Finding the gather or the cell that a user means."""

from collections.abc import Sequence

import numpy as np

from tuitomo.formats.text import parse_number
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Cell
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.data.section import Section


def only_name(names: Sequence[str], flag: str) -> str:
    """Return the one gather's name in `names`, or refuse in the name of the `flag` that takes only one."""
    if len(names) != 1:
        raise InputError(f"{flag} is for one gather", f"Name one of: {', '.join(names)}")
    return names[0]


def named_or_only_gather(project: Project, name: str | None) -> Gather:
    """Return the gather of this name or, with no name, the only one that is not an air shot."""
    known = survey_names(project)
    if not known:
        raise InputError("The project has no gather", "Import one first")
    if name is None and len(known) > 1:
        raise InputError("The project has several gathers", f"Name one of: {', '.join(known)}")
    return Gather.of(project, name or known[0])


def cell_at(model: Tomogram | Section, text: str) -> Cell:
    """Return the index of the cell at a place that is written in metres as X,Z, or in 3D as X,Y,Z."""
    place = [parse_number(word.strip()) for word in text.split(",")]
    grid = model.grid
    if len(place) != len(grid.shape) or None in place or not grid.contains(np.array([place]))[0]:
        extent = Section(model.plane, grid).extent
        raise InputError(f"'{text}' is no place in the model", f"Give {','.join(grid.axes.upper())} within {extent}")
    return grid.index_of(int(grid.cell_of(np.array([place]))[0]))

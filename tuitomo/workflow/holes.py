"""Boreholes entering a project."""

from pathlib import Path

import numpy as np

from tuitomo.formats import xyz
from tuitomo.formats.options import ReadOptions
from tuitomo.store.project import Project
from tuitomo.store.records import HoleRecord
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.progress import Progress
from tuitomo.workflow.names import free_name


def add_hole(project: Project, wanted: str, hole: Borehole) -> str:
    """Store the hole, unless it is there already, and return its name."""
    record = HoleRecord(path=[(x, y, z) for x, y, z in hole.path.tolist()])
    name = free_name(wanted, lambda name: project.holes.get(name, record).path != record.path)
    if name not in project.holes:
        project.commit(f"Add hole {name}", holes={name: record})
    return name


def named_or_imported_hole(project: Project, text: str, progress: Progress) -> str:
    """The project's hole of this name, or else the one in this file."""
    if text in project.holes:
        return text
    hole = xyz.read(path := Path(text), ReadOptions())
    if hole.path[-1, 2] > hole.path[0, 2] + hole.length / 2:
        progress.warn(
            f"{path}: this hole runs upward. Its rows must start at the collar, and z is elevation, not depth."
        )
    return add_hole(project, path.stem, hole)


def upright_hole(project: Project, wanted: str, x: float, length: float) -> str:
    """The vertical hole with its collar at (x, 0, 0), added if there is none."""
    for name, record in project.holes.items():
        if record.path[0][2] == 0 and (np.array(record.path)[:, :2] == (x, 0)).all() and record.path[-1][2] < 0:
            return name
    return add_hole(project, wanted, Borehole.vertical(x, 0.0, 0.0, max(float(np.ceil(length)), 1.0)))

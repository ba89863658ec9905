"""The holes and stations that are drawn on a section."""

from collections.abc import Sequence

import numpy as np

from tuitomo.engine.survey_errors.holes import find_holes
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats, distinct_points
from tuitomo.survey.errors import InputError
from tuitomo.survey.quantity import Property
from tuitomo.survey.site import Site, SiteHole
from tuitomo.workflow.data.gather import borehole
from tuitomo.workflow.data.panel import Panel


def site_of(project: Project, gathers: Sequence[str], tx: Floats, rx: Floats) -> Site:
    """The site of these gathers, whose rays have these (n, 3) ends. With no holes, lines of sensors stand for them."""
    records = [project.gathers[name] for name in gathers if name in project.gathers]
    names = [name for record in records for name in (record.tx_hole * (record.mode != "vrp"), record.rx_hole)]
    holes = [_hole(project, name) for name in dict.fromkeys(names) if name in project.holes]
    return Site(holes or _lines(tx, rx), distinct_points(tx)[0], distinct_points(rx)[0])


def site_of_survey(project: Project, name: str) -> Site:
    """The site of a gather or a panel as it now is. It is empty if that cannot be read."""
    try:
        gathers = Panel.around(project, [name]).gathers
        tx, rx = np.concatenate([gather.ends for gather in gathers], axis=1)
    except InputError:
        return Site([], np.zeros((0, 3)), np.zeros((0, 3)))
    return site_of(project, [gather.name for gather in gathers], tx, rx)


def _hole(project: Project, name: str) -> SiteHole:
    record = project.holes[name]
    hole = borehole(project, name)
    rows: dict[Property, Floats] = {
        "velocity": np.array(sorted(record.velocity_log)),
        "attenuation": np.array(sorted(record.attenuation_log)),
    }
    return SiteHole(
        name,
        hole.path,
        float(hole.path[0, 2]) - record.stick_up,
        None if record.water_depth is None else hole.locate(np.array([record.water_depth])),
        {quantity: (hole.locate(log[:, 0]), log[:, 1]) for quantity, log in rows.items() if len(log)},
    )


def _lines(tx: Floats, rx: Floats) -> list[SiteHole]:
    """The steep lines of sensors, with the letters that warnings give them. Two also say which has the sources."""
    if not len(tx):
        return []
    ends = np.array([tx, rx])
    holes, hole_of = find_holes(tx, rx)
    if np.mean(hole_of >= 0) < 0.5:  # scattered sensors, as round a tree, line up only by chance
        return []
    found = []
    for number, hole in enumerate(holes):
        own = distinct_points(ends[hole_of == number])[0]
        sides = [side for side, has in zip(("Tx", "Rx"), (hole_of == number).any(axis=1), strict=True) if has]
        name = f"{sides[0]} {hole.name}" if len(holes) == 2 and len(sides) == 1 else hole.name
        found.append(SiteHole(name, own[np.argsort(-own[:, 2])]))
    return found

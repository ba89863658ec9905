"""The holes and stations that are drawn on a section."""

from collections.abc import Sequence

import numpy as np

from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats, distinct_points
from tuitomo.survey.errors import InputError
from tuitomo.survey.quantity import Property
from tuitomo.survey.site import Site, SiteHole
from tuitomo.survey.stations import MIN_LINE_STATIONS, lines_of
from tuitomo.workflow.data.gather import borehole
from tuitomo.workflow.data.panel import Panel


def site_of(project: Project, gathers: Sequence[str], tx: Floats, rx: Floats) -> Site:
    """The site of these gathers, whose rays have these (n, 3) ends. With no holes, lines of sensors stand for them."""
    records = [project.gathers[name] for name in gathers if name in project.gathers]
    names = [name for record in records for name in (record.tx_hole * (record.mode != "vrp"), record.rx_hole)]
    holes = [_hole(project, name) for name in dict.fromkeys(names) if name in project.holes]
    tx, rx = (distinct_points(ends)[0] for ends in (tx, rx))
    return Site(holes or _lines(tx, rx), tx, rx)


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
    """The steep lines of sensors, named Tx and Rx if they are one of each, and else numbered."""
    sensors = np.vstack([tx, rx])
    line = lines_of(sensors)
    members = [np.flatnonzero(line == number) for number in range(line.max() + 1)]
    members = [one for one in members if len(np.unique(sensors[one, 2])) >= MIN_LINE_STATIONS]
    if 2 * sum(map(len, members)) < len(sensors):  # scattered sensors, as round a tree, line up only by chance
        return []
    sides = ["Tx" if (one < len(tx)).all() else "Rx" if (one >= len(tx)).all() else "" for one in members]
    names = sides if sorted(sides) == ["Rx", "Tx"] else [str(number + 1) for number in range(len(members))]
    return [
        SiteHole(name, sensors[one][np.argsort(-sensors[one, 2])]) for name, one in zip(names, members, strict=True)
    ]

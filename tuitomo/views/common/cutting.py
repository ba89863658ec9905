"""Which cut of a 3D model is shown: a slice along an axis, or the section between two holes."""

from dataclasses import dataclass, replace

import numpy as np

from tuitomo.formats.text import parse_number
from tuitomo.store.project import Project
from tuitomo.survey.cuts import Cut
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Volume
from tuitomo.survey.plane import Space
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.data.gather import Gather, survey_names

CUT_WORDS = "of a 3D model: as y=2.5 or z=-4, or the holes of a section, as F1-F2"
HOLES = 3  # the way of cutting that follows those across x, y and z


def hole_sections(project: Project, model: Tomogram) -> list[Cut]:
    """Between each two upright lines of sensors that share rays. They are named after their holes, or numbered."""
    if not isinstance(model.grid, Volume):
        return []
    found: dict[str, Cut] = {}
    for gather in (Gather.of(project, name) for name in survey_names(project)):
        tx, rx = (model.plane.project(ends) for ends in gather.ends)
        if gather.depths:
            pairs = {f"{gather.record.tx_hole}-{gather.record.rx_hole}": (tx.mean(axis=0), rx.mean(axis=0))}
        else:
            lines, line_of = np.unique(np.vstack([tx, rx]).round(2) * (1, 1, 0), axis=0, return_inverse=True)
            shared = np.unique(np.sort(line_of.reshape(2, -1).T), axis=0) if len(lines) < len(tx) ** 0.5 / 2 else ()
            pairs = {f"{one + 1}-{other + 1}": (lines[one], lines[other]) for one, other in shared if one != other}
        for title, ends in pairs.items():
            if model.grid.contains(np.array([[*end[:2], model.grid.z0] for end in ends])).all():
                found.setdefault(title, Cut.between(model.grid, title, *ends))
    return list(found.values())


def with_cut(model: Tomogram, sections: list[Cut], text: str | None) -> Tomogram:
    if not text:
        return model
    if not isinstance(grid := model.grid, Volume):
        raise InputError("This model is a section, and has no cuts", "Leave out --cut")
    axis, _, number = text.replace(" ", "").lower().partition("=")
    if axis in ("x", "y", "z") and (place := parse_number(number)) is not None:
        assert isinstance(model.plane, Space)
        place = float(model.plane.local(np.full(3, place))[along := grid.axes.index(axis)])
        if not 0 <= (index := (place - grid.corner[along]) / grid.steps[along]) <= grid.shape[along]:
            raise InputError(
                f"{axis} runs from {grid.corner[along]:.5g} to {grid.corner[along] + grid.sides[along]:.5g} m"
            )
        return replace(model, cut=Cut.across(grid, along, int(index)))
    if cut := next((one for one in sections if text in (one.title, "-".join(one.title.split("-")[::-1]))), None):
        return replace(model, cut=cut)
    raise InputError(
        f"'{text}' is no cut", f"Give {', '.join(['x=1', 'y=1', 'z=-1', *(one.title for one in sections)])}"
    )


@dataclass(frozen=True)
class Slicing:
    """Where a screen cuts: across an axis or between `HOLES`; and at which of those, or with None the middle one."""

    way: int = 1
    index: int | None = None

    def applied(self, model: Tomogram, sections: list[Cut]) -> Tomogram:
        if not isinstance(model.grid, Volume):
            return model
        if self.way == HOLES and sections:
            return replace(model, cut=sections[(self.index or 0) % len(sections)])
        return replace(model, cut=Cut.across(model.grid, self.way % HOLES, self.index))

    def stepped(self, grid: Volume, step: int) -> "Slicing":
        if self.way == HOLES:
            return replace(self, index=(self.index or 0) + step)
        now = grid.shape[self.way] // 2 if self.index is None else self.index
        return replace(self, index=min(max(now + step, 0), grid.shape[self.way] - 1))

    def turned(self, sections: list[Cut], through: tuple[int, ...] | None) -> "Slicing":
        """The next way of cutting, through this cell."""
        way = (self.way + 1) % (HOLES + bool(sections))
        return Slicing(way, through[way] if through and way < HOLES else None)

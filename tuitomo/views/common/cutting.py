"""Which cut of a 3D model is shown: a slice along an axis, or the section between two holes."""

from dataclasses import dataclass, replace

import numpy as np

from tuitomo.engine.survey_errors.holes import find_holes
from tuitomo.formats.text import parse_number
from tuitomo.store.project import Project
from tuitomo.survey.cuts import Cut
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Volume
from tuitomo.survey.plane import Space
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.data.gather import Gather, survey_names

CUT_WORDS = "of a 3D model: as y=2.5 or z=-4, or the holes of a section, as F1-F2"
BETWEEN_HOLES = 3  # the `Slicing.way` that follows 0, 1 and 2, which cut across x, y and z


def hole_sections(project: Project, model: Tomogram) -> list[Cut]:
    """The vertical sections of a 3D model between each two holes that share rays. A 2D model has none.

    A section is named after its holes, as "F1-F2". In a table without holes, each steep line of sensors counts as
    one, and they are lettered by x and then y. A section is left out if one of its holes lies outside the grid.
    """
    if not isinstance(model.grid, Volume):
        return []
    found: dict[str, Cut] = {}
    for gather in (Gather.of(project, name) for name in survey_names(project)):
        tx, rx = (model.plane.project(ends) for ends in gather.ends)
        if gather.depths:
            pairs = {f"{gather.record.tx_hole}-{gather.record.rx_hole}": (tx.mean(axis=0), rx.mean(axis=0))}
        else:
            holes, hole_of = find_holes(*gather.ends)
            middles = [np.array([tx, rx])[hole_of == number].mean(axis=0) for number in range(len(holes))]
            pairs = {
                f"{holes[one].name}-{holes[other].name}": (middles[one], middles[other])
                for one, other in np.unique(np.sort(hole_of.T), axis=0)
                if 0 <= one < other
            }
        for title, ends in pairs.items():
            if model.grid.contains(np.array([[*end[:2], model.grid.z0] for end in ends])).all():
                found.setdefault(title, Cut.between(model.grid, title, *ends))
    return list(found.values())


def with_cut(model: Tomogram, sections: list[Cut], text: str | None) -> Tomogram:
    """The 3D model with the cut that `text` names: a slice such as "y=2.5", or one of `sections` such as "F1-F2".

    A section's holes may come in either order. With no text, the model is returned as it is.
    """
    if not text:
        return model
    grid = model.grid
    if not isinstance(grid, Volume):
        raise InputError("This model is a section, and has no cuts", "Leave out --cut")

    axis, _, number = text.replace(" ", "").lower().partition("=")
    if axis in ("x", "y", "z") and (place := parse_number(number)) is not None:
        assert isinstance(model.plane, Space)
        along = grid.axes.index(axis)
        place = float(model.plane.local(np.full(3, place))[along])
        index = (place - grid.corner[along]) / grid.steps[along]
        if not 0 <= index <= grid.shape[along]:
            raise InputError(
                f"{axis} runs from {grid.corner[along]:.5g} to {grid.corner[along] + grid.sides[along]:.5g} m"
            )
        return replace(model, cut=Cut.across(grid, along, int(index)))

    for section in sections:
        if text in (section.title, "-".join(section.title.split("-")[::-1])):
            return replace(model, cut=section)
    examples = ["x=1", "y=1", "z=-1", *(section.title for section in sections)]
    raise InputError(f"'{text}' is no cut", f"Give {', '.join(examples)}")


@dataclass(frozen=True)
class Slicing:
    """Where a screen cuts a 3D model.

    `way` is the axis that the cut lies across (0 to 2), or `BETWEEN_HOLES`. `index` is the slice or the section; None
    stands for the middle slice, or the first section.
    """

    way: int = 1
    index: int | None = None

    def applied(self, model: Tomogram, sections: list[Cut]) -> Tomogram:
        """The model with this cut. A 2D model is returned as it is."""
        if not isinstance(model.grid, Volume):
            return model
        if self.way == BETWEEN_HOLES and sections:
            return replace(model, cut=sections[(self.index or 0) % len(sections)])
        return replace(model, cut=Cut.across(model.grid, self.way % BETWEEN_HOLES, self.index))

    def stepped(self, grid: Volume, step: int) -> "Slicing":
        """The slicing `step` further on. Slices stop at the grid's edge, and sections go round."""
        if self.way == BETWEEN_HOLES:
            return replace(self, index=(self.index or 0) + step)
        current = grid.shape[self.way] // 2 if self.index is None else self.index
        return replace(self, index=min(max(current + step, 0), grid.shape[self.way] - 1))

    def turned(self, sections: list[Cut], through: tuple[int, ...] | None) -> "Slicing":
        """The next way of cutting: across x, y or z, then between holes if any. A slice passes `through` this cell."""
        way = (self.way + 1) % (BETWEEN_HOLES + bool(sections))
        return Slicing(way, through[way] if through and way < BETWEEN_HOLES else None)

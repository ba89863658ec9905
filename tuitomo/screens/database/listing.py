"""The list of what a project holds."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
from rich.cells import cell_len
from rich.text import Text
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from tuitomo.screens.widgets.lines import ACCENT, Line
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.workflow.data.gather import survey_names
from tuitomo.workflow.database.consistency import Inconsistency

HEADINGS = "holes", "traces", "picks", "QC  "
VERDICT_COLOURS = {"pass": "#87d787", "warn": ACCENT, "fail": "#ff8787"}
DIM = "#8a8a8a"
MAX_HOLES_WIDTH = 11
NARROWEST = 48  # columns, before the list has been laid out


class Listing(OptionList, can_focus=False):
    """The list of gathers, panels, holes and air shots. Its first row, with no name, stands for the whole project."""

    DEFAULT_CSS = """
    Listing { height: auto; max-height: 45%; text-wrap: nowrap; text-overflow: ellipsis; scrollbar-size-vertical: 1; }
    Listing > .option-list--option-highlighted { background: $secondary; color: #ffffff; text-style: bold; }
    """

    def __init__(self) -> None:
        super().__init__(compact=True)
        self.heading = Line()  # of the columns, to be placed above the list
        self._names = [""]
        self._rows = list[Text]()

    @property
    def chosen(self) -> str:
        """The name in the highlighted row."""
        return self._names[self.highlighted or 0]

    def fill(
        self,
        project: Project,
        problems: list[Inconsistency],
        marked: Collection[str],
        chosen: str,
        verdict_of: Callable[[str], str],
    ) -> None:
        """List the project, with * on the `marked` names and ! on those with problems, and highlight `chosen`."""
        cells = {name: _gather_cells(project, name, verdict_of) for name in survey_names(project)}
        kinds = {name: f"panel of {len(record.members)}" for name, record in sorted(project.panels.items())}
        kinds |= dict.fromkeys(sorted(project.holes), "hole")
        kinds |= {name: "air shot" for name in sorted(project.gathers) if name not in cells}

        troubled = {problem.subject for problem in problems}
        widths = [max(len(row[at]) for row in (HEADINGS, *cells.values())) for at in range(len(HEADINGS))]
        widths[0] = min(widths[0], MAX_HOLES_WIDTH)
        room = max((self.size.width or NARROWEST) - sum(widths) - len(widths) - 3, 8)
        room = min(room, max((cell_len(name) for name in (*cells, *kinds)), default=0) + 3)

        rows = [Text.assemble(" project", (f"  {len(problems)} to attend to" if problems else "", ACCENT))]
        for name in (*cells, *kinds):
            flag = " !" if name in troubled else ""
            row = Text.assemble("*" if name in marked else " ", _cut(name, room - len(flag)), (flag, ACCENT))
            row.pad_right(room + 2 - row.cell_len)
            rows.append(row + (_columns(cells[name], widths) if name in cells else Text(kinds[name], DIM)))
        self.heading.set(Text(" " * (room + 2) + _columns(HEADINGS, widths).plain if cells else "", DIM))

        at = self.highlighted or 0
        if rows != self._rows:
            self._names = ["", *cells, *kinds]
            self._rows = rows
            self.set_options(Option(row) for row in rows)
        self.highlighted = self._names.index(chosen) if chosen in self._names else min(at, len(rows) - 1)

    def step(self, rows: int) -> None:
        """Move the highlight down by `rows`, stopping at the ends."""
        self.highlighted = min(max((self.highlighted or 0) + rows, 0), len(self._names) - 1)


def _gather_cells(project: Project, name: str, verdict_of: Callable[[str], str]) -> tuple[str, ...]:
    """A gather's text under each of the `HEADINGS`."""
    record = project.gathers[name]
    holes = f"{record.tx_hole}-{record.rx_hole}" if record.tx_hole else ""
    try:
        picks = project.picks(name)
        return holes, str(len(picks)), str(np.count_nonzero(picks.picked)), verdict_of(name) or "…"
    except InputError:
        return holes, "?", "?", "?"


def _columns(cells: Sequence[str], widths: Sequence[int]) -> Text:
    holes, traces, picks, verdict = cells
    text = f"{_cut(holes, widths[0]):{widths[0]}} {traces:>{widths[1]}} {picks:>{widths[2]}} "
    return Text.assemble(text, (verdict, VERDICT_COLOURS.get(verdict, DIM)))


def _cut(text: str, width: int) -> str:
    """The text, without its middle if it is too long: names of repeat surveys often differ only at their ends."""
    return text if len(text) <= width else f"{text[: (width - 1) // 2]}…{text[-(width // 2) :]}"

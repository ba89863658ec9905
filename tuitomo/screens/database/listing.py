"""The list of what a project holds."""

from collections.abc import Collection

from rich.text import Text
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from tuitomo.screens.widgets.lines import ACCENT
from tuitomo.store.project import Project
from tuitomo.workflow.data.gather import survey_names
from tuitomo.workflow.database.consistency import Inconsistency


class Listing(OptionList, can_focus=False):
    """The list of gathers, panels, holes and air shots. Its first row, with no name, stands for the whole project."""

    DEFAULT_CSS = """
    Listing { height: auto; max-height: 45%; text-wrap: nowrap; text-overflow: ellipsis; scrollbar-size-vertical: 1; }
    Listing > .option-list--option-highlighted { background: $secondary; color: #ffffff; text-style: bold; }
    """

    def __init__(self) -> None:
        super().__init__(compact=True)
        self._names = [""]
        self._rows = list[Text]()

    @property
    def chosen(self) -> str:
        """The name in the highlighted row."""
        return self._names[self.highlighted or 0]

    def fill(self, project: Project, problems: list[Inconsistency], marked: Collection[str], chosen: str) -> None:
        """List the project, with * on the `marked` names and ! on those with problems, and highlight `chosen`."""
        kinds = dict.fromkeys(survey_names(project), "gather") | dict.fromkeys(sorted(project.panels), "panel")
        kinds |= dict.fromkeys(sorted(project.holes), "hole")
        kinds |= {name: "air shot" for name in sorted(project.gathers) if name not in kinds}
        troubled = {problem.subject for problem in problems}
        rows = [Text.assemble(" project", (f"  {len(problems)} to attend to" if problems else "", ACCENT))]
        for name, kind in kinds.items():
            mark = "*" if name in marked else " "
            flag = " !" if name in troubled else ""
            rows.append(Text.assemble((f"{mark}{kind:9}", "#8a8a8a"), name, (flag, ACCENT)))
        at = self.highlighted or 0
        if rows != self._rows:
            self._names = ["", *kinds]
            self._rows = rows
            self.set_options(Option(row) for row in rows)
        self.highlighted = self._names.index(chosen) if chosen in self._names else min(at, len(rows) - 1)

    def step(self, rows: int) -> None:
        """Move the highlight down by `rows`, stopping at the ends."""
        self.highlighted = min(max((self.highlighted or 0) + rows, 0), len(self._names) - 1)

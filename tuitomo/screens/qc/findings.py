"""The list of findings, under its verdict."""

import numpy as np
from rich.text import Text
from textual.widgets import OptionList

from tuitomo.plots.figure import Figure
from tuitomo.screens.wording import without_flags
from tuitomo.survey.findings import Finding
from tuitomo.views.common.pairs import state_map
from tuitomo.workflow.qc.inspection import Inspection

WHOLE_GATHER_CODES = ("drift", "time-zero", "angle-bias")  # findings about the whole gather
COLOURS = {"pass": "#87d787", "warn": "#ffaf5f", "fail": "#ff8787", "note": "#87d7ff"}


class FindingList(OptionList, can_focus=False):
    """The list of QC findings, whose first row is the verdict."""

    DEFAULT_CSS = """
    FindingList { width: 55%; max-width: 80; height: 1fr; max-height: 100%; }
    FindingList { scrollbar-size-vertical: 1; scrollbar-gutter: stable; }
    FindingList > .option-list--option-highlighted { background: $secondary; color: #ffffff; text-style: none; }
    """

    def __init__(self) -> None:
        super().__init__(compact=True)
        self._findings: list[Finding] = []

    @property
    def chosen(self) -> Finding | None:
        """The highlighted finding, or None on the verdict."""
        return self._findings[self.highlighted - 1] if self.highlighted else None

    def fill(self, inspection: Inspection, name: str, notes: list[str]) -> None:
        """List the inspection's findings, under the verdict with the summary of gather `name` and these notes."""
        verdict = inspection.verdict
        at = self.highlighted or 0
        self._findings = inspection.findings
        rows = [
            Text.assemble(
                (f"{verdict.upper()} ", f"bold {COLOURS[verdict]}"),
                without_flags(" ".join([inspection.summary(name), *notes])),
            )
        ]
        for found in self._findings:
            rows.append(
                Text.assemble(
                    (f"{found.severity} {found.code}\n", f"bold {COLOURS[found.severity]}"),
                    without_flags(found.message),
                )
            )
        self.set_options(rows)
        self.highlighted = min(at, len(rows) - 1)

    def step(self, rows: int) -> None:
        """Move the highlight down by `rows`, stopping at the ends."""
        self.highlighted = min(max((self.highlighted or 0) + rows, 0), len(self._findings))


def findings_map(inspection: Inspection, name: str, chosen: Finding | None, cursor: int | None = None) -> Figure:
    """A Tx-Rx map that singles out the chosen finding's traces, or else those of every finding that is local."""
    inputs = inspection.inputs[name]
    named = np.zeros(len(inputs.table), bool)
    for finding in (
        [chosen] if chosen else [found for found in inspection.findings if found.code not in WHOLE_GATHER_CODES]
    ):
        named[list(finding.traces) if finding.gather == name else []] = True
    return state_map("", inputs.sides, inputs.picked, named, ("picked", "finding"), cursor)

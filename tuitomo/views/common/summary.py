"""What a step has to show when it is done. A command prints it, and the Python API returns its facts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from tuitomo.plots.figure import Figure
from tuitomo.survey.progress import Progress
from tuitomo.views.common.pictures import ColourRange, check_picture, with_range, write_picture
from tuitomo.workflow.common.settings import about
from tuitomo.workflow.results.facts import Facts


@dataclass(frozen=True)
class Summary:
    """A step's outcome: named `facts` for a script, and `lines` and `figures` for a person.

    Where there are no lines, a person is shown the facts as a list.
    """

    facts: Facts
    lines: Sequence[str] = ()
    figures: Sequence[Figure] = ()


def as_json_values(value: Any) -> Any:
    """Return facts as they would be read back from JSON, which has no tuple, NaN or infinity."""
    if isinstance(value, dict):
        return {name: as_json_values(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json_values(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


class PictureSettings(ColourRange, frozen=True, kw_only=True):
    """The colour scale of a summary's figures, and the PNG file that they go to."""

    png: Annotated[str | None, about("write the figure to a file, too", "OUT.png")] = None

    def check(self) -> None:
        """Refuse a range or a file that will not do. Call this before the step's work."""
        _ = self.limits
        if self.png:
            check_picture(Path(self.png))

    def apply(self, summary: Summary, progress: Progress) -> Summary:
        """Return the summary with its figures on this colour scale, and write them to the PNG file if there is one."""
        if self.limits:
            if not any(figure.colour_bar for figure in summary.figures):
                progress.warn("--range has no effect, as no map is drawn.")
            summary = replace(summary, figures=with_range(summary.figures, self.limits))
        if self.png and summary.figures:
            write_picture(summary.figures, Path(self.png))
        elif self.png:
            progress.warn(f"There is no figure, so {Path(self.png)} is not written.")
        return summary

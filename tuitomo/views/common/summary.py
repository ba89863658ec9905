"""What a step has to show when it is done. A command prints it, and the Python API returns its facts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from tuitomo.plots.figure import Figure
from tuitomo.survey.progress import Progress
from tuitomo.views.common.pictures import RANGE_WORDS, ColourRange, Limits, check_picture, with_range, write_picture
from tuitomo.views.common.styles import SectionStyle, styled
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


class PictureSettings(SectionStyle, frozen=True, kw_only=True):
    """The style and colour scale of a summary's figures, and the file that they go to."""

    range: Annotated[str | None, about(RANGE_WORDS, "LOW:HIGH")] = None
    png: Annotated[str | None, about("write the figure to a file, too; also .pdf or .svg", "OUT.png")] = None

    @property
    def limits(self) -> Limits | None:
        """The low and high limits of the colours in the map's unit, or None if no range is given."""
        return ColourRange(range=self.range).limits

    def check(self) -> None:
        """Refuse a range or a file that will not do. Call this before the step's work."""
        _ = self.limits
        if self.png:
            check_picture(Path(self.png))

    def apply(self, summary: Summary, progress: Progress) -> Summary:
        """Return the summary with its figures on this scale and in this style, and write them to any file."""
        if self.limits:
            if not any(figure.colour_bar for figure in summary.figures):
                progress.warn("--range has no effect, as no map is drawn.")
            summary = replace(summary, figures=with_range(summary.figures, self.limits))
        summary = replace(summary, figures=[styled(figure, self) for figure in summary.figures])
        if self.png and summary.figures:
            write_picture(summary.figures, Path(self.png))
        elif self.png:
            progress.warn(f"There is no figure, so {Path(self.png)} is not written.")
        return summary

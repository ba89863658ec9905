"""Setting the colour range of figures, and saving them as a PNG, PDF or SVG file."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from tuitomo.formats.text import parse_number
from tuitomo.plots.figure import Figure, recoloured
from tuitomo.plots.picture import to_picture
from tuitomo.survey.errors import InputError
from tuitomo.workflow.common.outputs import check_output, writing
from tuitomo.workflow.common.settings import Settings, about

Limits = tuple[float, float]
RANGE_WORDS = "of the first map's colours; else nearly all its values"


class ColourRange(Settings, frozen=True, kw_only=True):
    """The limits of a map's colour scale, as the user types them."""

    range: Annotated[str | None, about(RANGE_WORDS, "LOW:HIGH")] = None

    @property
    def limits(self) -> Limits | None:
        """The low and high limits in the map's unit, or None if no range is given."""
        if not self.range:
            return None
        low, _, high = (parse_number(word.strip()) for word in self.range.partition(":"))
        if low is None or high is None or not 1e-9 * abs(high) < high - low < 1e30:
            raise InputError(f"'{self.range}' is no range", "Give LOW:HIGH, such as 0.07:0.12, in the map's unit")
        return low, high


def with_range(figures: Sequence[Figure], limits: Limits) -> list[Figure]:
    """The figures with new limits on the first colour bar, and on all the figures that share it.

    The figures before the first bar have none of their own, and count as sharing it.
    """
    first = next((at for at, figure in enumerate(figures) if figure.colour_bar), None)
    if first is None or (old := figures[first].colour_bar) is None:
        return list(figures)
    return [
        recoloured(figure, old, limits) if at < first or figure.colour_bar == old else figure
        for at, figure in enumerate(figures)
    ]


def check_picture(out: Path) -> None:
    """Raise `InputError` if a picture may not be written to `out`, or if matplotlib is not installed."""
    check_output(out, "picture")
    if not out.suffix:
        raise InputError("a figure needs a suffix", "End its name with .png, .pdf or .svg", file=out)
    if not find_spec("matplotlib"):
        raise InputError("Saving a figure needs matplotlib", "Install the extra [report]")


def write_picture(figures: Sequence[Figure], out: Path) -> None:
    """Write the figures together into one file, of the kind that its suffix names."""
    check_picture(out)
    picture = to_picture(figures, out.suffix[1:].lower())
    with writing(out, "picture") as part:
        part.write_bytes(picture)

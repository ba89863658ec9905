"""What commands print. Results go to standard output, and all else to standard error."""

import json
import math
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TextIO

from tuitomo.plots.draw import draw_row
from tuitomo.plots.figure import Figure
from tuitomo.plots.look import Look, to_ascii
from tuitomo.survey.progress import Progress
from tuitomo.survey.words import printable


@dataclass(frozen=True)
class Result:
    """`facts` is what `--json` prints. People get the figures and the lines, or else the facts as a list."""

    facts: dict[str, Any]
    lines: tuple[str, ...] = ()
    figures: Sequence[Figure] = ()
    status: int = 0


class Console(Progress):
    """Progress is one line that is rewritten, and only on a terminal."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []

    def show(self, message: str, fraction: float | None) -> None:
        if sys.stderr.isatty():
            _put(sys.stderr, f"\r{printable(message)[: shutil.get_terminal_size().columns - 1]}\x1b[K")

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.tell(f"warning: {message}")

    def tell(self, message: str) -> None:
        self.show("", None)
        _put(sys.stderr, printable(message) + "\n")

    def print(self, result: Result, as_json: bool, look: Look) -> None:
        self.show("", None)
        if as_json:
            _put(sys.stdout, json.dumps(finite({**result.facts, "warnings": self.warnings})) + "\n")
            return
        if result.figures:
            colour = sys.stdout.isatty() and look.colours == 256
            columns, lines = shutil.get_terminal_size((80, 32))
            size = min(columns, 80 * len(result.figures)), max(lines - 5, 16)
            canvas = draw_row(result.figures, *size, Look(256 * colour, look.ascii, look.lean))
            picture = canvas.printed(colour).rstrip("\n")
            _put(sys.stdout, (to_ascii(picture) if look.plain_glyphs else picture) + "\n")
        _put(
            sys.stdout,
            "".join(
                f"{line if line.isprintable() else printable(line)}\n" for line in result.lines or _listed(result.facts)
            ),
        )


def _put(stream: TextIO, text: str) -> None:
    stream.write(text if "utf" in (stream.encoding or "utf").lower() else to_ascii(text))
    stream.flush()


def finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {name: finite(item) for name, item in value.items()}
    if isinstance(value, list):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _listed(facts: dict[str, Any], indent: str = "") -> list[str]:
    lines = []
    width = max(map(len, facts), default=0)
    for name, value in facts.items():
        if isinstance(value, dict):
            lines += [indent + printable(name), *_listed(value, indent + "  ")] if value or indent else []
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            lines += [indent + name, *(line for item in value for line in _listed(item, indent + "  "))]
        elif name == "problems":
            lines += [name, *(f"  {printable(problem)}" for problem in value)] if value else []
        else:
            items = value if isinstance(value, list) else [value]
            text = ", ".join(
                f"{item:.{10 if abs(item) > 1e5 else 6}g}" if isinstance(item, float) else str(item) for item in items
            )
            lines.append(f"{indent}{name.replace('_', ' '):{width}}  {printable(text)}")
    return lines

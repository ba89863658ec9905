"""What commands print. Results go to standard output, and all else to standard error."""

import json
import os
import shutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TextIO

from tuitomo.plots.draw import draw_row
from tuitomo.plots.figure import Figure
from tuitomo.plots.look import Look, to_ascii
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.system import cannot_write
from tuitomo.survey.words import printable
from tuitomo.views.common.summary import Summary, as_json_values
from tuitomo.workflow.results.facts import Facts


class Console(Progress):
    """The terminal as a listener to long work. It keeps the `warnings`, which JSON output repeats."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []

    def show(self, message: str, fraction: float | None) -> None:
        """Rewrite the one line of progress, but only on a terminal."""
        if sys.stderr.isatty():
            _remark(f"\r{printable(message)[: shutil.get_terminal_size().columns - 1]}\x1b[K")

    def warn(self, message: str) -> None:
        """Print a warning, unless it has been printed before."""
        if message not in self.warnings:
            self.warnings.append(message)
            self.tell(f"warning: {message}")

    def tell(self, message: str) -> None:
        """Print a line to standard error, in place of the line of progress."""
        self.show("", None)
        _remark(printable(message) + "\n")

    def json_object(self, summary: Summary) -> Facts:
        """Return what --json prints: the summary's facts, and the warnings so far."""
        return as_json_values({**summary.facts, "warnings": self.warnings})

    def print(self, summary: Summary, as_json: bool, look: Look) -> None:
        """Print a command's outcome: one JSON object, or else its figures and then its lines."""
        self.show("", None)
        if as_json:
            write(sys.stdout, json.dumps(self.json_object(summary)) + "\n")
            return
        if summary.figures:
            write(sys.stdout, _drawn(summary.figures, look) + "\n")
        lines = summary.lines or _listed(summary.facts)
        write(sys.stdout, "".join(f"{line if line.isprintable() else printable(line)}\n" for line in lines))


def write(stream: TextIO, text: str) -> None:
    """Write and flush the text, as ASCII if the stream cannot carry Unicode."""
    try:
        stream.write(text if "utf" in (stream.encoding or "utf").lower() else to_ascii(text))
        stream.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        discard(stream)
        raise cannot_write("standard output", error) from None


def discard(stream: TextIO) -> None:
    """Send what is left for a broken stream to nowhere, or Python would fail on it again as it exits."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _remark(text: str) -> None:
    """Write to standard error. If the link has dropped, the work must still be able to store what it has."""
    try:
        write(sys.stderr, text)
    except (InputError, BrokenPipeError):
        discard(sys.stderr)


def _drawn(figures: Sequence[Figure], look: Look) -> str:
    """Draw figures side by side as text that fits the terminal, with room for a few lines beneath."""
    in_colour = sys.stdout.isatty() and look.colours == 256
    columns, lines = shutil.get_terminal_size((80, 32))
    width = min(columns, 80 * len(figures))
    height = max(lines - 5, 16)
    canvas = draw_row(figures, width, height, Look(256 if in_colour else 0, look.ascii, look.lean))
    picture = canvas.printed(in_colour).rstrip("\n")
    return to_ascii(picture) if look.plain_glyphs else picture


def _listed(facts: Facts, indent: str = "") -> list[str]:
    """Set out facts as lines of name and value, with those that are nested indented."""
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
            text = ", ".join(map(_formatted, value if isinstance(value, list) else [value]))
            lines.append(f"{indent}{name.replace('_', ' '):{width}}  {printable(text)}")
    return lines


def _formatted(value: Any) -> str:
    """Format one value. A number as large as a map coordinate gets more digits."""
    if not isinstance(value, float):
        return str(value)
    return f"{value:.10g}" if abs(value) > 1e5 else f"{value:.6g}"

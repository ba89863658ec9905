"""The covariance's values as a table with a cursor, and what the keys do to one."""

from typing import Any

from rich.text import Text

from tuitomo.screens.widgets.lines import ACCENT
from tuitomo.survey.covariance import KINDS, MODEL_NUGGET, family_of
from tuitomo.survey.units import significant
from tuitomo.workflow.covariance.edits import FIELDS, LIMITS, Row

WIDTH = 37
# One press of a key multiplies a value by this factor, or turns an angle by so many degrees.
STEP_FACTOR = 1.1
STEP_DEGREES = 2.0


def table_text(rows: list[Row], at: int, height: int) -> Text:
    """Draw as many rows as fit in `height` lines, round the cursor's row `at`."""
    first = min(max(at - height // 2, 0), max(len(rows) - height, 0))
    lines = []
    for index, row in list(enumerate(rows))[first : first + height]:
        kind = family_of(row.name) == "kind"
        label = (
            f"{'Vh/Vv' if row.ratio else 'structure'} {row.name[-1]}"
            if kind
            else "  " * (row.number is not None) + family_of(row.name).replace("-", " ")
        )
        line = Text.assemble(
            (f" {label:13}", "bold" if kind else "#8a8a8a"), f"{row.text} {row.unit}".replace(" °", "°")
        )
        line.truncate(WIDTH - 5, pad=True)
        line.append("held" if row.held else "    ", ACCENT)
        if index == at:
            line = Text(f">{line.plain[1:]}", "bold #ffffff on #005f87")
        lines.append(line)
    return Text("\n").join(lines)


def choices_of(row: Row, runs: list[str]) -> list[Any]:
    """The values that this row can take, or an empty list if it is a number."""
    if isinstance(row.value, bool):
        return [False, True]
    if row.name == "rays":
        return ["auto", "straight", *runs]
    return list(KINDS) if family_of(row.name) == "kind" else []


def stepped(row: Row, steps: int, rows: list[Row], runs: list[str]) -> Any:
    """The row's value after `steps` steps up, or down if negative. A model nugget too small to matter becomes zero."""
    if choices := choices_of(row, runs):
        at = choices.index(row.value) if row.value in choices else 0
        return choices[(at + (1 if steps > 0 else -1)) % len(choices)]
    name = family_of(row.name)
    value = row.value * STEP_FACTOR**steps
    if row.unit == "°":
        return (round(row.value / STEP_DEGREES + steps) * STEP_DEGREES + 90) % 180 - 90
    if name == "bin":
        return min(max(round(value), row.value + 1), 10**6) if steps > 0 else max(min(round(value), row.value - 1), 1)
    if name.endswith("nugget"):
        least = sum(other.value for other in rows if family_of(other.name) == "sill" and not other.ratio) / (
            100 if name == MODEL_NUGGET else 1000
        )
        value = max(value, least * (not row.value)) if steps > 0 else value * (value >= least or name != MODEL_NUGGET)
    low, high = LIMITS.get(name) or (FIELDS[name].low or 0, FIELDS[name].high or 1e9)
    return significant(min(max(value, low), high), 3)

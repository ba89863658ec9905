"""Named facts as two columns."""

from collections.abc import Mapping

from rich.text import Text


def facts_text(facts: Mapping[str, str]) -> Text:
    """Lay the facts out a line each, with their names in grey."""
    width = max(map(len, facts), default=0) + 2
    return Text("\n").join(Text.assemble((name.ljust(width), "#8a8a8a"), value) for name, value in facts.items())

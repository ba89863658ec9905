"""Text that came from outside stays text."""

from typing import Any


def printable(text: str) -> str:
    """With no control characters, which a terminal would obey."""
    return (text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)).strip()


def all_printable(value: Any) -> Any:
    """The same nest of dicts and lists, with every key and string printable."""
    if isinstance(value, dict):
        return {all_printable(key): all_printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [all_printable(item) for item in value]
    return value if not isinstance(value, str) or value.isprintable() else printable(value)

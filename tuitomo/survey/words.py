"""Sanitising text from files and users, so that it cannot send control codes to the terminal."""

from typing import Any


def printable(text: str) -> str:
    """Replace control characters, which a terminal would obey, by blanks, and strip both ends."""
    return (text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)).strip()


def all_printable(value: Any) -> Any:
    """Copy nested dicts and lists with every key and string made printable. Tuples become lists."""
    if isinstance(value, dict):
        return {all_printable(key): all_printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [all_printable(item) for item in value]
    return value if not isinstance(value, str) or value.isprintable() else printable(value)

"""Command-line flags that are made from the settings classes, and reading them back as settings."""

import argparse
import re
from collections.abc import Callable
from typing import Any, NoReturn

from msgspec import UNSET

from tuitomo.survey.errors import InputError
from tuitomo.workflow.common.changes import Changes, asks_to_unset
from tuitomo.workflow.common.settings import Chosen, Field, Settings, fields_of, settings_from


class Parser(argparse.ArgumentParser):
    """An argument parser that raises `InputError` for a mistake, so that the user gets one line.

    Flags cannot be shortened, as a later flag could make the short form ambiguous.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-[\d.]")  # so that -1e-3 and -2:0.5:2 are values, not flags

    def error(self, message: str) -> NoReturn:
        """Refuse the command line, and point to its help."""
        raise InputError(message, f"See `{self.prog} --help`")

    def add_settings(
        self, settings: type[Settings], title: str, only: tuple[str, ...] = (), *, edits: bool = False
    ) -> None:
        """Add a flag for each of these settings, or for `only` some, as a group with this title.

        With `edits`, a flag that is left out keeps the stored value, and so there are ways to unset one.
        """
        group = self.add_argument_group(
            title, "What is not given stays as it is; 'none' unsets a value." if edits else None
        )
        for field in fields_of(settings):
            if only and field.name not in only:
                continue
            words = field.description.replace("%", "%%")
            if field.kind == "switch":
                group.add_argument(
                    field.flag,
                    action=argparse.BooleanOptionalAction if edits else "store_true",
                    default=None,
                    help=words,
                )
            else:
                value = "|".join(field.choices) or field.value
                words += "" if field.default is None or edits else f" (default: {field.default})"
                group.add_argument(field.flag, type=_converter(field, edits), metavar=value, help=words)


def _converter(field: Field, edits: bool) -> Callable[[str], Any]:
    """Return the function by which argparse turns a flag's text into its value."""

    def convert(text: str) -> Any:
        if edits and asks_to_unset(text) and text not in field.choices:
            return UNSET
        try:
            return field.parse(text)
        except ValueError as wanted:
            raise argparse.ArgumentTypeError(f"'{text}' is not {wanted}") from None

    return convert


def read_settings(settings: type[Chosen], arguments: argparse.Namespace) -> Chosen:
    """Return the settings that the flags give, with defaults for those that were left out."""
    return settings_from(settings, vars(arguments))


def read_changes(settings: type[Settings], arguments: argparse.Namespace) -> Changes:
    """Return the values of just those flags of these settings that were given."""
    values = {name: getattr(arguments, name) for name in settings.__struct_fields__}
    return {name: value for name, value in values.items() if value is not None}

"""Command-line flags, made from the settings classes."""

import argparse
import re
from collections.abc import Callable
from typing import Any, NoReturn

from msgspec import UNSET
from msgspec.structs import asdict

from tuitomo.survey.errors import InputError
from tuitomo.workflow.common.settings import Chosen, Field, Settings, fields_of, settings_from


class Parser(argparse.ArgumentParser):
    """A mistake gives one line. Flags cannot be shortened, as a later one could make the short form ambiguous."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-[\d.]")  # so that -1e-3 and -2:0.5:2 are values, not flags

    def error(self, message: str) -> NoReturn:
        raise InputError(message, f"See `{self.prog} --help`")

    def add_settings(
        self, settings: type[Settings], title: str, only: tuple[str, ...] = (), *, edits: bool = False
    ) -> None:
        """With `edits`, a flag that is left out keeps the stored value, and so there are ways to unset one."""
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
    def convert(text: str) -> Any:
        if edits and text.strip().lower() in ("none", ""):
            return UNSET
        try:
            return field.parse(text)
        except ValueError as wanted:
            raise argparse.ArgumentTypeError(f"'{text}' is not {wanted}") from None

    return convert


def read_settings(settings: type[Chosen], arguments: argparse.Namespace) -> Chosen:
    return settings_from(settings, vars(arguments))


def edited_settings(current: Chosen, arguments: argparse.Namespace) -> Chosen:
    given = {name: None if value is UNSET else value for name, value in vars(arguments).items() if value is not None}
    return settings_from(type(current), asdict(current) | given)

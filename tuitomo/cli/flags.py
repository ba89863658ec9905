"""Command-line flags, made from the settings classes."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from tuitomo.survey.errors import InputError
from tuitomo.workflow.settings import Chosen, Field, Settings, fields_of, settings_from


class Parser(argparse.ArgumentParser):
    """A mistake gives one line. Flags cannot be shortened, as a later one could make the short form ambiguous."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(message, f"See `{self.prog} --help`")

    def add_settings(self, settings: type[Settings], title: str, only: tuple[str, ...] = ()) -> None:
        group = self.add_argument_group(title)
        for field in fields_of(settings):
            if only and field.name not in only:
                continue
            words = field.description.replace("%", "%%")
            if field.kind == "switch":
                group.add_argument(field.flag, action="store_true", default=None, help=words)
            else:
                value = "|".join(field.choices) or field.value
                words += "" if field.default is None else f" (default: {field.default})"
                group.add_argument(field.flag, type=_converter(field), metavar=value, help=words)


def _converter(field: Field) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            return field.parse(text)
        except ValueError as wanted:
            raise argparse.ArgumentTypeError(f"'{text}' is not {wanted}") from None

    return convert


def read_settings(settings: type[Chosen], arguments: argparse.Namespace) -> Chosen:
    return settings_from(settings, vars(arguments))

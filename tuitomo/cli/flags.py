"""Command-line flags that are made from the settings classes, and reading them back as settings."""

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from msgspec import UNSET

from tuitomo.cli.output import write
from tuitomo.survey.errors import InputError
from tuitomo.workflow.common.changes import Changes, asks_to_unset
from tuitomo.workflow.common.settings import Chosen, Field, Settings, fields_of, settings_from

RARE_GROUPS = "picture", "output", "display"


def usage_word(action: argparse.Action) -> str:
    """Return an argument as it is written in a usage line, such as `--cell METRES` or `[GATHER...]`."""
    name = action.metavar or "|".join(action.choices or ())
    value = {"+": f"{name}...", "*": f"[{name}...]", "?": f"[{name}]"}.get(str(action.nargs), str(name))
    return " ".join(filter(None, (", ".join(action.option_strings), value)))


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def __init__(self, prog: str, **options: Any) -> None:
        super().__init__(prog, max_help_position=28, **options)


class _Help(argparse.Action):
    """Prints the help in a way that suits any stream's encoding, and ends the program."""

    def __call__(self, parser: Any, _arguments: Any, _values: Any, flag: str | None = None) -> None:
        write(sys.stdout, parser.help_text(everything=flag == "--help-all"))
        parser.exit()


class Parser(argparse.ArgumentParser):
    """An argument parser that raises `InputError` for a mistake, so that the user gets one line.

    Flags cannot be shortened, as a later flag could make the short form ambiguous.
    """

    def __init__(self, examples: Sequence[str] = (), common: Sequence[str] = (), **options: Any) -> None:
        """The help leads with the `examples`. If `common` flags are given, it leaves the others to --help-all."""
        super().__init__(allow_abbrev=False, add_help=False, formatter_class=_Formatter, **options)
        self._examples = examples
        self._common = common
        self._usage = self.usage  # argparse writes its own there while it parses
        self.add_argument("-h", "--help", action=_Help, nargs=0, help="show this help")
        self.add_argument("--help-all", action=_Help, nargs=0, help="show the help with every flag")
        self._negative_number_matcher = re.compile(r"-[\d.]")  # so that -1e-3 and -2:0.5:2 are values, not flags

    def error(self, message: str) -> NoReturn:
        """Refuse the command line, and point to its help."""
        raise InputError(message, f"See `{self.prog} --help`")

    def help_text(self, everything: bool) -> str:
        """The usage, the examples and the arguments. Unless `everything` is asked for, rare flags are only counted."""
        formatter = self._get_formatter()
        positionals = self._get_positional_actions()
        formatter.add_usage(self._usage or " ".join([self.prog, *map(usage_word, positionals), "[FLAGS]"]), [], [])
        formatter.add_text(self.description)
        formatter.add_text("\n".join(["examples:", *(f"  {line}" for line in self._examples)]) * bool(self._examples))
        hidden = 0
        for group in self._action_groups:
            shown = [action for action in group._group_actions if everything or self._is_common(action, group.title)]
            hidden += len(group._group_actions) - len(shown)
            formatter.start_section("arguments" if group is self._positionals else group.title)
            formatter.add_text(group.description)
            formatter.add_arguments(shown)
            formatter.end_section()
        formatter.add_text(f"{hidden} more flags: {self.prog} --help-all" * (hidden > 0 and not self.epilog))
        formatter.add_text(self.epilog)
        return formatter.format_help()

    def _is_common(self, action: argparse.Action, group: str | None) -> bool:
        flags = set(action.option_strings)
        if not flags or flags & {*self._common, "--json", "--png"}:
            return True
        return not self._common and group not in RARE_GROUPS and not isinstance(action, _Help)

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

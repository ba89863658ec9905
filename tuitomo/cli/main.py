"""The `tuitomo` program: choosing a command or the app, and turning its outcome into an exit status."""

import argparse
import difflib
import glob
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from tuitomo import __version__
from tuitomo.cli import (
    attenuation,
    campaigns,
    covariance,
    database,
    inversion,
    petrophysics,
    picking,
    planning,
    qc,
    samples,
    timelapse,
)
from tuitomo.cli.app import declare_pixels, look_from, open_app
from tuitomo.cli.command import Command
from tuitomo.cli.completion import SHELLS, completion_script
from tuitomo.cli.flags import Parser, read_settings
from tuitomo.cli.help import COMMON_FLAGS, EXAMPLES, GROUPS
from tuitomo.cli.output import Console, discard
from tuitomo.formats.fans import natural_order
from tuitomo.store.folder import is_project
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.views.common.summary import PictureSettings, Summary
from tuitomo.workflow.common.compiling import BESIDE_A_COMMAND, compiling_ahead
from tuitomo.workflow.common.failures import InternalError, as_input_error
from tuitomo.workflow.common.opening import opened
from tuitomo.workflow.common.outputs import OutputSettings, overwriting


def _completion(arguments: argparse.Namespace, _console: Console) -> Summary:
    script = completion_script(arguments.shell, {name: command_parser(one) for name, one in COMMANDS.items()})
    return Summary({"script": script}, script.expandtabs().splitlines())


def _declare_completion(parser: Parser) -> None:
    parser.add_argument("shell", choices=SHELLS, help="whose script to print")


COMPLETION = Command(
    "completion", "print the script by which a shell completes commands", _declare_completion, _completion
)
_DECLARED = {
    command.name: command
    for topic in (
        attenuation,
        campaigns,
        covariance,
        database,
        inversion,
        petrophysics,
        picking,
        planning,
        qc,
        samples,
        timelapse,
    )
    for command in (*vars(topic).values(), COMPLETION)
    if isinstance(command, Command)
}
COMMANDS = {name: _DECLARED[name] for names in GROUPS.values() for name in names}
TRACING_COMMANDS = "demo", "quick", "invert", "qc", "report", "watch"  # the usual first ones to trace rays
SWITCHES = {
    "--json": "print one JSON object, and nothing else",
    "--ascii": "draw with ASCII characters only",
    "--low-bandwidth": "send as few bytes as can be, for a slow link",
}


def command_parser(command: Command) -> Parser:
    """Return the parser of one command, with the flags that every command takes."""
    name = f"tuitomo {command.name}"
    parser = Parser(
        [f"{name} {words}".strip() for words in EXAMPLES.get(command.name, ())],
        COMMON_FLAGS.get(command.name, "").split(),
        prog=name,
        description=f"{command.purpose[0].upper()}{command.purpose[1:]}.",
    )
    command.declare(parser)
    if command.draws:
        parser.add_settings(PictureSettings, "picture")
    if command.draws or command.writes:
        parser.add_settings(OutputSettings, "output")
    display = parser.add_argument_group("display")
    for flag, words in SWITCHES.items():
        (parser if flag == "--json" else display).add_argument(flag, action="store_true", help=words)
    return parser


def app_parser() -> Parser:
    """Return the parser of `tuitomo` with no command. Its help lists the commands."""
    listing = "\n\n".join(
        "\n".join([f"{title}:", *(f"  {name:14}{COMMANDS[name].purpose}" for name in names)])
        for title, names in GROUPS.items()
    )
    parser = Parser(
        prog="tuitomo",
        usage="tuitomo [PROJECT] | tuitomo COMMAND ...",
        description="Crosshole radar and seismic tomography. With no command, the app opens.",
        epilog=f"{listing}\n\nEach command has --help, with examples. New here? Try `tuitomo demo`.",
    )
    parser.add_argument("project", nargs="?", type=Path, metavar="PROJECT", help="a project's folder, old or new")
    parser.add_argument("--version", action="version", version=f"tuitomo {__version__}")
    for flag in ("--ascii", "--low-bandwidth"):
        parser.add_argument(flag, action="store_true", help=SWITCHES[flag])
    declare_pixels(parser)
    return parser


def parse_command(words: list[str]) -> tuple[Command, argparse.Namespace]:
    """Return the command that these words name, and its arguments. The `SWITCHES` may come before its name."""
    first = next((index for index, word in enumerate(words) if word not in SWITCHES), 0)
    if words[first] not in COMMANDS:
        raise InputError(f"'{words[first]}' is not a command", f"The commands are {', '.join(COMMANDS)}")
    command = COMMANDS[words[first]]
    return command, command_parser(command).parse_intermixed_args(words[:first] + words[first + 1 :])


def run_command(command: Command, arguments: argparse.Namespace, console: Console) -> Summary | None:
    """Run a command, and apply any --range and --png to its figures. Return None if it opened the app."""
    picture = read_settings(PictureSettings, arguments) if command.draws else PictureSettings()
    with overwriting(bool(getattr(arguments, "overwrite", False))):
        picture.check()
        with compiling_ahead(BESIDE_A_COMMAND if command.name in TRACING_COMMANDS else ()):
            summary = command.run(arguments, console)
        return summary and picture.apply(summary, console)


def main(words: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    words = list(_with_wildcards(sys.argv[1:]) if words is None else words)
    console = Console()
    try:
        if next((word for word in words if word not in SWITCHES), "") in COMMANDS:
            command, arguments = parse_command(words)
            if summary := run_command(command, arguments, console):
                console.print(summary, arguments.json, look_from(arguments))
                return command.status(summary.facts)
        else:
            _run_app(words, console)
    except KeyboardInterrupt as stop:
        console.tell(f"tuitomo: stopped. {stop}".rstrip())
        return 130
    except BrokenPipeError:  # the reader has seen enough
        discard(sys.stdout)
    except Exception as error:
        refusal = as_input_error(error, "This")
        console.tell(f"tuitomo: {refusal}")
        if not isinstance(refusal, InternalError):
            return 2
        if os.environ.get("TUITOMO_TRACEBACK"):
            raise
        return 70
    return 0


def _with_wildcards(words: Sequence[str]) -> list[str]:
    """The words with each pattern replaced by the files that it matches, as the shells of Windows do not do that."""
    if sys.platform != "win32":
        return list(words)
    patterns = (word.replace("[", "[[]") if "*" in word or "?" in word else "" for word in words)
    found = (sorted(glob.glob(pattern), key=natural_order) for pattern in patterns)  # noqa: PTH207
    return [name for word, names in zip(words, found, strict=True) for name in names or [word]]


def _run_app(words: list[str], console: Console) -> None:
    """Open the app on a project, unless its name is more likely a mistyped command."""
    parser = app_parser()
    arguments, extra = parser.parse_known_args(words)
    path = arguments.project or Path("." if is_project(Path()) else "tuitomo-project")
    if arguments.project and not path.exists():
        near = difflib.get_close_matches(words[0], COMMANDS, 1, 0.6 if extra else 0.85)
        if near or any(not word.startswith("-") for word in extra):
            hint = f"The nearest command is `{near[0]}`" if near else f"The commands are {', '.join(COMMANDS)}"
            raise InputError(f"'{words[0]}' is not a command or a project", hint)
    if extra:
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    if path.name == "project.toml":
        path = path.parent
    if path.is_file():
        raise InputError(
            "this is a file, not a project", f"Try `tuitomo info {path}` or `tuitomo quick {path}`", file=path
        )
    with opened(Project(path), console) as project:
        open_app(project, arguments)

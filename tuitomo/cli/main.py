"""The `tuitomo` command."""

import argparse
import difflib
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from tuitomo import __version__
from tuitomo.cli import (
    anisotropy,
    attenuation,
    campaigns,
    database,
    inversion,
    models,
    petrophysics,
    project,
    qc,
)
from tuitomo.cli.app import look_from, open_app
from tuitomo.cli.command import Command, opened
from tuitomo.cli.flags import Parser, read_settings
from tuitomo.cli.output import Console, Result
from tuitomo.store.folder import is_project
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.views.common.pictures import ColourRange, check_picture, with_range, write_picture
from tuitomo.workflow.common.failures import InternalError, as_input_error
from tuitomo.workflow.common.settings import about

COMMANDS = {
    command.name: command
    for module in (
        inversion,
        qc,
        project,
        attenuation,
        anisotropy,
        models,
        petrophysics,
        campaigns,
        database,
    )
    for command in module.COMMANDS
}
SWITCHES = {
    "--json": "print one JSON object, and nothing else",
    "--ascii": "draw with ASCII characters only",
    "--low-bandwidth": "send as few bytes as can be, for a slow link",
}


class _Picture(ColourRange, frozen=True, kw_only=True):
    png: Annotated[str | None, about("write the figure to a file, too", "OUT.png")] = None


def command_parser(command: Command) -> Parser:
    parser = Parser(prog=f"tuitomo {command.name}", description=command.summary.capitalize() + ".")
    command.declare(parser)
    if command.draws:
        parser.add_settings(_Picture, "picture")
    for flag, words in SWITCHES.items():
        parser.add_argument(flag, action="store_true", help=words)
    parser.set_defaults(command=command.name)
    return parser


def app_parser() -> Parser:
    listing = "\n".join(f"  {command.name:14}{command.summary}" for command in COMMANDS.values())
    parser = Parser(
        prog="tuitomo",
        usage="tuitomo [PROJECT] | tuitomo COMMAND ...",
        description="Crosshole radar and seismic tomography. With no command, the app opens.",
        epilog=f"commands (each has --help):\n{listing}\n\nNew here? Try `tuitomo demo`.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("project", nargs="?", type=Path, metavar="PROJECT", help="a project's folder, old or new")
    parser.add_argument("--version", action="version", version=f"tuitomo {__version__}")
    for flag in ("--ascii", "--low-bandwidth"):
        parser.add_argument(flag, action="store_true", help=SWITCHES[flag])
    return parser


def run_command(words: list[str], console: Console) -> tuple[Result | None, argparse.Namespace]:
    first = next((index for index, word in enumerate(words) if word not in SWITCHES), 0)
    if words[first] not in COMMANDS:
        raise InputError(f"'{words[first]}' is not a command", f"The commands are {', '.join(COMMANDS)}")
    command = COMMANDS[words[first]]
    arguments = command_parser(command).parse_intermixed_args(words[:first] + words[first + 1 :])
    return (_drawn(command, arguments, console) if command.draws else command.run(arguments, console)), arguments


def _drawn(command: Command, arguments: argparse.Namespace, console: Console) -> Result | None:
    picture = read_settings(_Picture, arguments)
    limits = picture.limits
    out = picture.png and Path(picture.png)
    if out:
        check_picture(out)
    if (result := command.run(arguments, console)) and limits:
        if not any(figure.colour_bar for figure in result.figures):
            console.warn("--range has no effect, as no map is drawn.")
        result = replace(result, figures=with_range(result.figures, limits))
    if out and result and result.figures:
        write_picture(result.figures, out)
    elif out:
        console.warn(f"There is no figure, so {out} is not written.")
    return result


def main(words: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    words = list(sys.argv[1:] if words is None else words)
    console = Console()
    try:
        if next((word for word in words if word not in SWITCHES), "") in COMMANDS:
            result, arguments = run_command(words, console)
            if result:
                console.print(result, arguments.json, look_from(arguments))
                return result.status
        else:
            _app(words, console)
    except KeyboardInterrupt as stop:
        console.tell(f"tuitomo: stopped. {stop}".rstrip())
        return 130
    except BrokenPipeError:  # the reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        console.tell(f"tuitomo: {(refusal := as_input_error(error, 'This'))}")
        if not isinstance(refusal, InternalError):
            return 2
        if os.environ.get("TUITOMO_TRACEBACK"):
            raise
        return 70
    return 0


def _app(words: list[str], console: Console) -> None:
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

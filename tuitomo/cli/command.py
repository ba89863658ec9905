"""What a command is, and the arguments that several commands share."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from tuitomo.cli.flags import Parser
from tuitomo.cli.output import Console
from tuitomo.store.project import Project
from tuitomo.views.common.summary import Summary
from tuitomo.workflow.common.opening import opened
from tuitomo.workflow.results.facts import Facts
from tuitomo.workflow.results.model_export import ModelOutput


@dataclass(frozen=True)
class Command:
    """One command of `tuitomo`.

    `declare` adds its arguments to a parser. `run` does its work, and returns None if it opened the app instead.
    """

    name: str
    purpose: str  # a phrase for the help
    declare: Callable[[Parser], None]
    run: Callable[[Namespace, Console], Summary | None]
    draws: bool = False  # it then takes --png and --range
    writes: bool = False  # it then takes --overwrite, as does one that draws
    status: Callable[[Facts], int] = lambda _facts: 0  # the exit status that goes with its facts


def existing_project(arguments: Namespace, console: Console, *, write: bool = True) -> AbstractContextManager[Project]:
    """Open the command's PROJECT for a `with` block, or refuse if there is none."""
    return opened(Project.existing(arguments.project, write=write), console)


def declare_project(parser: Parser) -> None:
    """Add the argument PROJECT."""
    parser.add_argument("project", type=Path, metavar="PROJECT")


def declare_gathers(parser: Parser, description: str) -> None:
    """Add the argument PROJECT, and then any number of gathers."""
    declare_project(parser)
    parser.add_argument("gathers", nargs="*", metavar="GATHER", help=description)


def declare_outputs(parser: Parser) -> None:
    """Add the flags that write picks and a model."""
    parser.add_argument(
        "--picks", type=Path, metavar="OUT.csv", help="write the picked traces; also .sgt, .3dd or .dat"
    )
    parser.add_argument("--model", type=Path, metavar="OUT.csv", help="write the model; also .npz, .vtk or .mat")
    parser.add_settings(ModelOutput, "model")

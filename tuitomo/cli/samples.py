"""The command that hands out the sample surveys."""

from argparse import Namespace
from pathlib import Path

from tuitomo.cli.command import Command
from tuitomo.cli.flags import Parser
from tuitomo.cli.output import Console
from tuitomo.views.common.summary import Summary
from tuitomo.views.database.summaries import samples_summary
from tuitomo.workflow.demo import copy_samples


def _declare(parser: Parser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, default=Path("samples"), metavar="DIR", help="default: samples")


def _samples(arguments: Namespace, _console: Console) -> Summary:
    return samples_summary(arguments.folder, copy_samples(arguments.folder))


SAMPLES: Command = Command("samples", "copy the synthetic sample surveys into a folder", _declare, _samples)

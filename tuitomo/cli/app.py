"""Starting the full-screen app."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from tuitomo.cli.flags import Parser
from tuitomo.plots.look import Look
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.workflow.common.compiling import BESIDE_THE_APP, compiling_ahead


def look_from(arguments: Namespace) -> Look:
    """Return how figures are to be drawn, from the terminal and from --ascii and --low-bandwidth."""
    return Look.detect(arguments.ascii, arguments.low_bandwidth)


def declare_pixels(parser: Parser) -> None:
    """Add the flag that chooses how the app draws fans and tomograms."""
    parser.add_argument(
        "--pixels",
        choices=("auto", "off", "sixel", "kitty"),
        default="auto",
        help="how the app draws fans and tomograms: auto asks the terminal, and off keeps to characters",
    )


def open_app(
    project: Project, arguments: Namespace, screen: str = "database", view: Callable[[], Any] | None = None
) -> None:
    """Run the app on this project, starting at this screen, until the user quits.

    `view` makes a screen to open at once. It must import the screens itself, as they are slow to import.
    """
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError("The app needs a terminal", "Over SSH use `ssh -t`; in a script use a command (see --help)")
    os.environ.setdefault("TEXTUAL_FPS", "240")  # read at import; at its 60, a key waits 16 ms for its frame
    from tuitomo.screens.app import TuitomoApp
    from tuitomo.screens.internals import HUNG_UP

    app = TuitomoApp(project, look_from(arguments), screen, view, arguments.pixels)
    with compiling_ahead(BESIDE_THE_APP):
        app.run()
    if app.return_value == HUNG_UP:  # nobody is waiting, so a job may take its time to keep its last iteration
        app.jobs.wait()
    if app.return_code:
        raise SystemExit(app.return_code)


def interactive(arguments: Namespace) -> bool:
    """Whether a person is at a terminal and has not asked for JSON, so that the app may open."""
    return sys.stdin.isatty() and sys.stdout.isatty() and not arguments.json

"""Starting the full-screen app."""

import os
from argparse import Namespace

from tuitomo.plots.look import Look
from tuitomo.store.project import Project


def look_from(arguments: Namespace) -> Look:
    return Look.detect(arguments.ascii, arguments.low_bandwidth)


def open_app(project: Project, arguments: Namespace, screen: str = "database") -> None:
    os.environ.setdefault("TEXTUAL_FPS", "240")  # read at import; at its 60, a key waits 16 ms for its frame
    from tuitomo.screens.app import TuitomoApp

    app = TuitomoApp(project, look_from(arguments), screen)
    app.run()
    if app.return_code:
        raise SystemExit(app.return_code)

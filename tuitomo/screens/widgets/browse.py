"""Choosing a file or a folder."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from textual.app import App

from tuitomo.screens.host import host
from tuitomo.survey.errors import InputError


def browse(app: App[Any], title: str, chosen: Callable[[Path], object], *, folder: bool = False) -> None:
    """Each search starts where the last one ended."""
    from textual_fspicker import FileOpen, SelectDirectory  # slow to import

    def done(path: Path | None) -> None:
        if path is not None:
            host(app).folder = path.parent
            with suppress(ValueError):
                path = path.relative_to(Path.cwd())
            try:
                chosen(path)
            except InputError as error:
                host(app).complain(error)

    start = host(app).folder
    app.push_screen(SelectDirectory(start, title=title) if folder else FileOpen(start, title=title), done)

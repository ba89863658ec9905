"""Choosing a file or a folder, by typing its path or with the arrows.

textual-fspicker is not used: its icons are emoji, which PuTTY and the Linux console lack, and its
list does not follow what is typed.
"""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rich.text import Text
from textual.app import App

from tuitomo.formats.fans import natural_order
from tuitomo.screens.host import host
from tuitomo.screens.keys import key
from tuitomo.screens.widgets.chooser import Menu
from tuitomo.survey.errors import InputError
from tuitomo.survey.words import printable

MAX_LISTED_ENTRIES = 2000


class FilePicker(Menu[Path]):
    """A dialog that answers with the path of a file or, if `folder` is set, of a folder."""

    KEYS = "type a path · ↑ ↓ move · Tab complete · Enter open · Esc cancel"
    BINDINGS = [key("tab", "complete", "Complete the path")]

    def __init__(self, title: str, start: str, folder: bool) -> None:
        super().__init__(title, start)
        self._folder = folder
        self._entries = list[str]()

    def rows(self, typed: str) -> list[Text]:
        """List the typed folder's entries whose names hold the rest of the text.

        Those that start with it come first.
        """
        folder, start = _split(typed)
        try:
            with os.scandir(Path(folder or ".").expanduser()) as listing:
                found = [entry.name + "/" * entry.is_dir() for entry in listing]
        except (OSError, ValueError, RuntimeError):
            found = []
        found = [
            name
            for name in [*found, "../"]
            if start.lower() in name.lower() and (name.endswith("/") or not self._folder)
        ]
        found = [name for name in found if name == "../" or not name.startswith(".") or start.startswith(".")]
        found.sort(
            key=lambda name: (
                name.rstrip("/") != start,
                not name.startswith(start),
                not name.endswith("/"),
                natural_order(name),
            )
        )
        this_folder = ["./"] if self._folder and not start else []
        self._entries = this_folder + found[:MAX_LISTED_ENTRIES]
        return [
            Text("(this folder)" if name == "./" else printable(name), "bold" if name.endswith("/") else "")
            for name in self._entries
        ]

    def _path(self, index: int) -> str:
        entry = self._entries[index]
        return os.path.normpath(Path(_split(self.typed)[0], entry)) + "/" * entry.endswith("/")

    def chosen(self, index: int) -> None:
        """Enter the folder in this row, or answer with its path."""
        if self._entries[index].endswith("/") and self._entries[index] != "./":
            self.retype(self._path(index))
        else:
            self.answer(Path(self._path(index)).expanduser())

    async def action_complete(self) -> None:
        if (index := await self.highlighted()) is not None:
            self.retype(self._path(index))


def _split(typed: str) -> tuple[str, str]:
    """Split the text into a folder and the start of a name.

    The field opens with the last folder in it, so a path typed from the root, from home or from a drive starts
    afresh.
    """
    if drive := re.search(r"(?:.*[/\\]|^)([A-Za-z]:[/\\].*)", typed):
        return os.path.split(drive[1])
    return os.path.split(typed[max(typed.rfind("//"), typed.rfind("/~")) + 1 :])


def browse(app: App[Any], title: str, chosen: Callable[[Path], object], *, folder: bool = False) -> None:
    """Ask for a file or a folder, and call `chosen` with it. Each search starts where the last one ended."""

    def done(path: Path | None) -> None:
        if path is not None:
            host(app).folder = path.parent
            try:
                chosen(path)
            except InputError as error:
                host(app).complain(error)

    start = host(app).folder
    app.push_screen(FilePicker(title, "" if start == Path() else f"{start}/".replace("//", "/"), folder), done)

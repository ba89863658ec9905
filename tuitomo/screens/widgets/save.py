"""Asking where to write a file."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.widgets.form import Form
from tuitomo.survey.errors import InputError
from tuitomo.workflow.settings import Settings, about


class Destination(Settings, frozen=True, kw_only=True):
    file: Annotated[str, about("where to write it", "OUT")] = ""


def ask_where(screen: BaseScreen, title: str, suggestion: str, write: Callable[[Path], object]) -> None:
    """A file that exists is replaced only at the second asking."""
    warned: set[Path] = set()

    def submit(destination: Destination) -> None:
        path = Path(destination.file)
        if path.is_file() and path not in warned:
            warned.add(path)
            raise InputError("it exists", "Press Enter again to replace it", file=path)
        write(path)
        screen.say(f"Wrote {path.resolve()}")

    screen.app.push_screen(Form(title, Destination(file=suggestion), submit))

"""Asking where to write a file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

from tuitomo.screens.frame import FramedScreen
from tuitomo.screens.widgets.form import Form
from tuitomo.survey.errors import InputError
from tuitomo.workflow.common.outputs import check_folder, overwriting
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.database.exporting import export_pick_list, export_table, export_waveforms


class Destination(Settings, frozen=True, kw_only=True):
    """The form that asks for a file to write."""

    file: Annotated[str, about("where to write it", "OUT")] = ""


def ask_where(
    screen: FramedScreen, title: str, suggestion: str, write: Callable[[Path], object], at_once: bool = True
) -> None:
    """Ask for a file name, and call `write` with it. A file that exists is replaced only at the second asking.

    `at_once` is False if `write` only starts a job, which then reports for itself.
    """
    warned: set[Path] = set()

    def submit(destination: Destination) -> None:
        path = Path(destination.file)
        if path.is_file() and path not in warned:
            warned.add(path)
            raise InputError("it exists", "Press Enter again to replace it", file=path)
        check_folder(path)
        with overwriting(path in warned):
            write(path)
        screen.say(f"Wrote {path.resolve()}" if at_once else "")

    screen.app.push_screen(Form(title, Destination(file=suggestion.replace("/", "-").lstrip("~")), submit))


def ask_to_export(screen: FramedScreen, name: str) -> None:
    """Offer the formats in which a gather's or a panel's data can leave, and then ask where."""
    project = screen.project
    gathers = [Gather.of(project, name)] if name in project.gathers else Panel.of(project, name).gathers
    tables = {"CSV": ".csv", "pyGIMLi": ".sgt", "GeoTomCG": ".3dd", "bh_tomo": ".dat"}
    kinds: dict[str, tuple[str, Callable[[Path], object]]] = {
        f"Times with positions: {kind} ({suffix})": (name + suffix, partial(export_table, gathers))
        for kind, suffix in tables.items()
    }
    if name in project.gathers and gathers[0].record.dt:
        kinds["Pick list: trace, raw time, sd"] = f"{name}_tt.dat", partial(export_pick_list, gathers[0])
        kinds["Waveforms: SEG-Y"] = (
            f"{name}.sgy",
            lambda path: export_waveforms(gathers[0], path, screen.host.listener()),
        )
    screen.choose(
        f"Export {name}", list(kinds), lambda index: ask_where(screen, list(kinds)[index], *list(kinds.values())[index])
    )

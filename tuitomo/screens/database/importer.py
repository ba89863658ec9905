"""Importing on the screen: a file picker, then a form under a preview of what was understood."""

import re
from pathlib import Path

from tuitomo.screens.database.browser import Browser
from tuitomo.screens.widgets.form import Form
from tuitomo.survey.errors import InputError
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.importing import import_files
from tuitomo.workflow.database.preview import preview_import, relevant_settings


def _field_at_fault(error: InputError, geometry: Geometry, fields: list[str]) -> str:
    """The field that holds the file at fault, or else the first that the message names."""
    held = [field for field in fields if error.file and str(getattr(geometry, field)) == str(error.file)]
    words = f"{error.remedy} {error.cause}".replace("-", " ")
    asked = {found.start(): field for field in fields if (found := re.search(rf"\b{field.replace('_', ' ')}\b", words))}
    return held[0] if held else asked[min(asked)] if asked else ""


def start_import(screen: Browser, file: Path) -> None:
    """Read the file, ask for the settings that it needs, and import it. If that fails, the form opens again."""
    project = screen.project

    def ask(relevant: list[str], geometry: Geometry, error: str = "", start: str = "") -> None:
        def done(names: list[str]) -> None:
            screen.host.gather = screen.wanted = names[0] if names else file.stem

        def submit(chosen: Geometry) -> None:
            def failed(error: InputError) -> None:
                if relevant:
                    ask(relevant, chosen, str(error), _field_at_fault(error, chosen, relevant) or form.current)
                else:
                    screen.host.complain(error)

            screen.host.jobs.start(
                "Importing", lambda progress: import_files(project, [file], chosen, progress), done, failed
            )

        def preview(chosen: Geometry) -> str:
            return "\n".join(preview_import(project, [file], chosen))

        if not relevant:
            submit(geometry)
            return
        hidden = tuple(set(Geometry.__struct_fields__) - set(relevant))
        form = Form(f"Import {file.name}", geometry, submit, preview=preview, hide=hidden, error=error, start=start)
        screen.app.push_screen(form)

    screen.host.jobs.start(
        f"Reading {file.name}", lambda _: relevant_settings(project, file), lambda fields: ask(fields, Geometry())
    )

"""A form made from a settings class."""

import asyncio
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Generic

from msgspec.structs import asdict, replace
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.widgets import Input, Label, Static

from tuitomo.plots.figure import Figure
from tuitomo.screens.keys import key
from tuitomo.screens.widgets.browse import browse
from tuitomo.screens.widgets.dialog import Dialog
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.screens.widgets.inputs import input_for, placeholder_of
from tuitomo.screens.wording import without_flags
from tuitomo.survey.errors import InputError
from tuitomo.survey.words import printable
from tuitomo.workflow.common.settings import Chosen, fields_of, settings_from


class Form(Dialog[None], Generic[Chosen]):
    """A dialog with a field for each setting, which passes the new settings to `submit`.

    `submit` may refuse with an `InputError`: the form then stays open, with all that was typed. `preview` says what the
    present values would mean, and `picture` draws it. Fields in `hide` keep their values. `idle` names the fields that
    the present choices make pointless, which are hidden for as long. The form opens on the field `start`, showing any
    `error`. The `main` fields come first, above a rule. `automatic` gives the values that blank fields will take.
    """

    DEFAULT_CSS = """
    Form #body { height: auto; }
    Form FigureView { width: 42; height: 100%; min-height: 11; }
    Form #fields { width: 1fr; height: auto; max-height: 50vh; scrollbar-size-vertical: 1; }
    Form #fields Horizontal { height: 1; }
    Form Horizontal > Label { width: 16; }
    Form Label.current { color: $accent; text-style: bold; }
    Form Input, Form Choice { width: 1fr; background: $background; }
    Form Input:focus, Form Choice:focus { background: $secondary; background-tint: transparent; }
    Form #preview { height: auto; max-height: 6; margin-bottom: 1; color: $primary; }
    Form #about { height: auto; min-height: 1; max-height: 4; margin-top: 1; }
    Form Input > .input--placeholder { color: #a8a8a8; }
    Form #rest { height: 1; color: #8a8a8a; }
    Form #about.error { color: $error; }
    """
    BINDINGS = [
        key("down,tab", "move(1)", "Next field"),
        key("up,shift+tab", "move(-1)", "Previous field"),
        key("enter", "submit", "Accept"),
        key("ctrl+o", "browse", "Browse for a file"),
        key("escape", "cancel", "Cancel"),
    ]

    def __init__(
        self,
        title: str,
        values: Chosen,
        submit: Callable[[Chosen], object],
        *,
        preview: Callable[[Chosen], str] | None = None,
        picture: Callable[[Chosen], Figure] | None = None,
        hide: tuple[str, ...] = (),
        idle: Callable[[Chosen], Collection[str]] = lambda _: (),
        error: str = "",
        start: str = "",
        main: tuple[str, ...] = (),
        automatic: Callable[[Chosen], Mapping[str, str]] | None = None,
    ) -> None:
        super().__init__()
        self._title = title
        self._values = values
        self._submit = submit
        self._preview = preview
        self._error = error
        self._fields = [
            field for field in fields_of(type(values)) if field.name not in hide and len(field.choices) != 1
        ]
        # A name that is needed comes first, and so does what decides which other fields there are.
        first = "name", "method", "property", "anisotropy"
        self._fields.sort(key=lambda field: field.name not in first or field.default is None)
        self._fields.sort(key=lambda field: (*main, field.name).index(field.name))
        self._main = len(main)
        self._automatic = automatic
        self._inputs = [input_for(f, getattr(values, f.name)) for f in self._fields]
        self._about = Static(id="about", markup=False)
        self._previewed = Static(id="preview", markup=False)
        self._picture = picture
        self._idle = idle
        self._view = FigureView()
        self._labels = [Label(field.label) for field in self._fields]
        self._rows = [Horizontal(*row) for row in zip(self._labels, self._inputs, strict=True)]
        self._at = next((index for index, field in enumerate(self._fields) if field.name == start), 0)

    @property
    def current(self) -> str:
        """The name of the field that has the cursor."""
        return self._fields[self._at].name

    def compose(self) -> ComposeResult:
        with Vertical(classes="box") as box:
            box.border_title = Content(printable(self._title))
            box.border_subtitle = "↑ ↓ field · Enter accept · Esc cancel"
            if self._preview:
                yield self._previewed
            with Horizontal(id="body"):
                with VerticalScroll(id="fields", can_focus=False):
                    yield from self._rows[: self._main]
                    if self._main:
                        yield Static("── Seldom needed " + "─" * 56, id="rest")
                    yield from self._rows[self._main :]
                if self._picture:
                    yield self._view
            yield self._about

    def on_mount(self) -> None:
        self._focus_on(self._at)
        self.on_choice_changed()

    def _focus_on(self, index: int) -> None:
        self._at = index % len(self._inputs)
        self.set_focus(self._inputs[self._at])
        self._explain()

    def _explain(self) -> None:
        field = self._fields[self._at]
        how = {"path": " (→ completes, ctrl+o browses)", "choice": " (← →)", "switch": " (← →)"}.get(field.kind, "")
        for index, label in enumerate(self._labels):
            label.set_class(index == self._at, "current")
        name = field.label.capitalize() + (f" ({field.unit})" if field.unit else "")
        self._about.update(without_flags(self._error) or f"{name}: {field.description}{how}")
        self._about.set_class(bool(self._error), "error")

    def on_descendant_focus(self) -> None:
        if self.focused in self._inputs:
            self._at = self._inputs.index(self.focused)
            self._explain()

    async def action_move(self, step: int) -> None:
        await self.caught_up(self._inputs[self._at])
        self._error = ""
        idle = self._idle_fields()
        order = ((self._at + step * turn) % len(self._fields) for turn in range(1, len(self._fields) + 1))
        self._focus_on(next(index for index in order if self._fields[index].name not in idle))

    def _idle_fields(self) -> Collection[str]:
        pairs = zip(self._fields, self._inputs, strict=True)
        chosen = {field.name: widget.value for field, widget in pairs if not isinstance(widget, Input)}
        return self._idle(replace(self._values, **chosen))

    def on_choice_changed(self) -> None:
        idle = self._idle_fields()
        for field, row in zip(self._fields, self._rows, strict=True):
            row.display = field.name not in idle
        self._refresh_preview()

    def on_input_changed(self) -> None:
        self._refresh_preview()

    def _refresh_preview(self) -> None:
        if self._automatic:
            self.run_worker(partial(self._show_automatic, self._automatic), group="automatic", exclusive=True)  # type: ignore[arg-type]
        if self._preview:
            self.run_worker(partial(self._show_preview, self._preview), exclusive=True)  # type: ignore[arg-type]

    async def _show_automatic(self, automatic: Callable[[Chosen], Mapping[str, str]]) -> None:
        with suppress(InputError):
            values = await asyncio.to_thread(automatic, self._read())
            for field, widget in zip(self._fields, self._inputs, strict=True):
                if isinstance(widget, Input):
                    widget.placeholder = placeholder_of(field, values.get(field.name, ""))

    async def _show_preview(self, preview: Callable[[Chosen], str]) -> None:
        """Work out the preview on a thread, as it may read a large file. A later change cancels it."""
        await asyncio.sleep(0.15 if self._previewed.content else 0)
        try:
            text = await asyncio.to_thread(preview, values := self._read())
            if self._picture:
                figure = await asyncio.to_thread(self._picture, values)
                self._view.show(lambda: figure)
        except InputError as error:
            text = str(error)
        self._previewed.update("" if text == self._error else without_flags(text))

    def _read(self) -> Chosen:
        values: dict[str, Any] = asdict(self._values)
        for field, widget in zip(self._fields, self._inputs, strict=True):
            if not isinstance(widget, Input):
                values[field.name] = widget.value
                continue
            try:
                values[field.name] = field.parse(widget.value) if widget.value.strip() else None
            except ValueError as wanted:
                raise InputError(f"{field.label.capitalize()} must be {wanted}") from None
        return settings_from(type(self._values), values)

    async def action_submit(self) -> None:
        await self.caught_up(self._inputs[self._at])
        try:
            self._submit(self._read())
        except InputError as error:
            self._error = str(error)
            self._explain()
        else:
            self.answer()

    def action_browse(self) -> None:
        widget = self._inputs[self._at]
        if self._fields[self._at].kind == "path" and isinstance(widget, Input):

            def chosen(path: Path) -> None:
                widget.value = str(path)

            browse(self.app, self._fields[self._at].label.capitalize(), chosen)

"""The covariance screen."""

import textwrap
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

from msgspec.structs import replace
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from tuitomo.formats.text import parse_number
from tuitomo.screens.base import BaseScreen
from tuitomo.screens.covariance.table import WIDTH, choices_of, stepped, table_text
from tuitomo.screens.inversion.screen import invert_from
from tuitomo.screens.jobs import Latest
from tuitomo.screens.keys import key
from tuitomo.screens.subjects import choose_subjects, lacking, subjects_of
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.screens.widgets.form import Form
from tuitomo.store.records import CovarianceRecord
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Notes
from tuitomo.survey.quantity import Property
from tuitomo.views.covariance.figures import covariance_figures
from tuitomo.views.covariance.summaries import LONG_RANGE_NOTE
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.covariance.edits import FIELDS, Row, rows_of, with_structure, with_value, without_structure

if TYPE_CHECKING:
    from tuitomo.workflow.covariance.fitting import CovarianceFit


class Typed(Settings, frozen=True, kw_only=True):
    """The form that asks for one value of the covariance."""

    value: Annotated[str, about("a number", "NUMBER")] = ""


class CovarianceScreen(BaseScreen):
    """How slowness varies from place to place, which the methods edges and cokriging need to know. Each run fits its
    own covariance until one is saved here, as any edit or fit does; X forgets it again.

    The V-V plot sets the variogram of pairs of times, as observed, against what these values predict. A good model
    lies along the diagonal. The fit by likelihood is the sharper one, above all for the data nugget.
    """

    DEFAULT_CSS = (
        f"CovarianceScreen #values {{ width: {WIDTH}; height: 1fr; text-wrap: nowrap; text-overflow: ellipsis; }}"
    )
    BINDINGS = [
        key("f", "fit('likelihood')", "Fit what is not held, by marginal likelihood", "fit"),
        key("v", "fit('vv')", "Fit what is not held, by simplex on the V-V plot", "V-V fit"),
        key("j,down", "move(1)", "Next value"),
        key("k,up", "move(-1)", "Previous value"),
        key("h,left", "nudge(-1)", "Less, or the previous choice", "change"),
        key("l,right", "nudge(1)", "More, or the next choice", "change"),
        key("H", "nudge(-7)", "Much less"),
        key("L", "nudge(7)", "Much more"),
        key("enter", "type", "Type the value, or choose it"),
        key("space", "hold", "Hold this value in fits, or free it", "hold"),
        key("r", "invert", "Invert by cokriging with this covariance", "invert"),
        key("a", "add(False)", "Add a structure", "add"),
        key("A", "add(True)", "Add a structure of the ratio Vh / Vv, for anisotropy"),
        key("x", "remove", "Remove this structure"),
        key("X", "forget", "Forget the saved covariance"),
        key("p", "property", "Choose the property: velocity, attenuation or conductivity"),
        key("g", "gathers", "Choose the panel or gathers", "what"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.fit: CovarianceFit | None = None
        self.misfit: float | None = None
        self.imaged: Property = "velocity"
        self.at = 0
        self._made_for = object()
        self._error = ""
        self._values = Static(id="values")
        self._empty = Static(classes="empty", markup=False)
        self._figures = (FigureView(), FigureView())
        self._background = Latest(self.app)
        self._work = Horizontal(self._values, Vertical(*self._figures))

    def body(self) -> ComposeResult:
        yield self._empty
        yield self._work

    def on_resize(self) -> None:
        self._list()

    def reload(self) -> None:
        project = self.project
        names = [] if lacking(self.host) else subjects_of(self.host)
        tables = project.tables()
        imaged = self.imaged
        inputs = (
            names,
            imaged,
            [tables[table] for table in ("holes", "gathers", "picks", "panels", "amplitudes")],
            sorted(project.runs),
        )
        if inputs != self._made_for:
            self.fit = None
            self.misfit = None
            self._made_for = inputs
            self._error = ""

            def make() -> "CovarianceFit":
                from tuitomo.workflow.covariance.fitting import CovarianceFit  # numba and scipy are slow to import

                return CovarianceFit(project, names, Notes(), imaged=imaged)

            if names:
                self._background.ask(make, lambda fit: self._adopt(fit, inputs), self._fail)
        self._work.display = bool(self.fit)
        self._empty.display = not self.fit
        self._empty.update(f"No covariance yet.\n\n{self.hint()}")
        if fit := self.fit:
            record = self.record
            self._list()
            self._background.ask(lambda: fit.bins(record, Notes()), lambda bins: self._plot(fit, *bins), self._fail)

    def _adopt(self, fit: "CovarianceFit", inputs: object) -> None:
        if inputs is self._made_for:
            self.fit = fit
            self.sync()

    def _fail(self, error: InputError) -> None:
        self._error = str(error)
        self._empty.update(self._error)
        self.show_status()

    def _plot(self, fit: "CovarianceFit", variograms: Floats, covariances: Floats, misfit: float) -> None:
        if fit is self.fit:
            figures = covariance_figures(variograms, covariances, fit.inputs.quantity)
            for pane, figure in zip(self._figures, figures, strict=True):
                pane.show(lambda figure=figure: figure)  # type: ignore[misc]
            self.misfit = misfit
            self._error = ""
            self._list()
            self.show_status()

    def _ready(self) -> "CovarianceFit":
        if self.fit is None:
            raise InputError(self.hint().rstrip("."))
        return self.fit

    @property
    def record(self) -> CovarianceRecord:
        """The covariance on show."""
        return self._ready().present()[0]

    @property
    def rows(self) -> list[Row]:
        """The covariance's values, as the rows of the table."""
        return rows_of(self.record, self._ready().inputs.quantity)

    @property
    def row(self) -> Row:
        """The row under the cursor. A cursor beyond the end of the table is brought back to it."""
        rows = self.rows
        self.at = min(self.at, len(rows) - 1)
        return rows[self.at]

    def _list(self) -> None:
        if self.fit and self.row:
            misfit = "" if self.misfit is None else f" V-V misfit {self.misfit:.2f}"
            title = Text(f" {self.fit.inputs.key}: {self.fit.present()[1]}\n", "bold")
            room = max(self.size.height - 5, 1)
            text = title + Text(f"{misfit}\n") + table_text(self.rows, self.at, room)
            note = textwrap.wrap(LONG_RANGE_NOTE, WIDTH - 2, initial_indent=" ", subsequent_indent=" ")
            if self.fit.outgrows_section(self.record) and len(self.rows) + len(note) < room:
                text += Text("\n\n" + "\n".join(note), "dim")
            self._values.update(text)

    def hint(self) -> str:
        if self._error or not self.fit:
            return self._error or lacking(self.host) or "Tracing the rays..."
        if self.at == 0:
            return "f fits the values to the times; then r inverts with them. j k choose one."
        return f"{self.row.about[0].upper()}{self.row.about[1:]}."

    def _keep(self, record: CovarianceRecord | None, label: str = "Change") -> None:
        if self.host.jobs.current and self.host.jobs.current.message.startswith("Fitting"):
            raise InputError("The fit is running", "Wait for it, or press Esc to cancel it")
        self._ready().keep(record, label)
        self.reload()

    def _set(self, value: Any) -> None:
        self._keep(with_value(self.record, self.row.name, value, self._ready().inputs.quantity))

    @property
    def _runs(self) -> list[str]:
        return [run.name for run in self._ready().runs]

    def action_move(self, step: int) -> None:
        self.at = (self.at + step) % len(self.rows)
        self._list()

    def action_nudge(self, steps: int) -> None:
        self._set(stepped(self.row, steps, self.rows, self._runs))

    def action_type(self) -> None:
        def submit(typed: Typed) -> None:
            try:
                self._set(
                    FIELDS[row.name].parse(typed.value) if row.name in FIELDS else parse_number(typed.value.strip())
                )
            except ValueError as wanted:
                raise InputError(f"It must be {wanted}") from None

        row = self.row
        if choices := choices_of(row, self._runs):
            self.choose(
                row.about.capitalize(), [Row("", choice).text for choice in choices], lambda n: self._set(choices[n])
            )
        else:
            title = f"{row.name}, in {row.unit}" if row.unit else row.name
            self.app.push_screen(Form(title, Typed(value=row.text), submit))

    def action_hold(self) -> None:
        if self.row.held is None:
            raise InputError("Fits never change this", "Choose a range, dip, sill or nugget")
        self._keep(replace(self.record, held=tuple(sorted({*self.record.held} ^ {self.row.name}))))

    def action_add(self, ratio: bool) -> None:
        self._keep(with_structure(self.record, self._ready().inputs.quantity, ratio))

    def action_remove(self) -> None:
        if self.row.number is None:
            raise InputError("Choose a structure to remove")
        self._keep(without_structure(self.record, self.row.number))

    def action_forget(self) -> None:
        self._keep(None, "Forget")
        self.say("Each run now fits its own covariance; u brings this one back.")

    def action_fit(self, by: Literal["likelihood", "vv"]) -> None:
        fit = self._ready()
        record = self.record

        def done(fitted: CovarianceRecord) -> None:
            fit.keep(fitted, "Fit")
            self.say("Fitted and saved. r inverts with it; u takes it back.")

        self.host.jobs.start("Fitting", lambda progress: fit.fitted(record, by, progress), done)

    async def action_invert(self) -> None:
        self._keep(self.record, "Save")
        self.host.subjects = self._ready().inputs.names
        kind = self._ready().anisotropy_for(self.record)
        await invert_from(self, property=self.imaged, method="cokriging", covariance=None, noise=None, **kind)

    def action_property(self) -> None:
        names: list[Property] = list(get_args(Property))
        self.choose("The covariance of", names, lambda index: setattr(self, "imaged", names[index]))

    def action_gathers(self) -> None:
        choose_subjects(self)

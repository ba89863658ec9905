"""The saturation screen: petrophysical properties, and their change through time."""

from dataclasses import replace
from pathlib import Path

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from tuitomo.plots.figure import Figure
from tuitomo.screens.jobs import Latest
from tuitomo.screens.keys import CELL_KEYS, key
from tuitomo.screens.petrophysics.profiles import ProfileView
from tuitomo.screens.pictures import ask_for_colours
from tuitomo.screens.recipes import ask_to_save_recipe
from tuitomo.screens.saving import ask_where
from tuitomo.screens.slicing import ModelScreen
from tuitomo.screens.subjects import lacking_picks
from tuitomo.screens.widgets.facts import facts_text
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.screens.widgets.form import Form
from tuitomo.screens.widgets.lines import ACCENT
from tuitomo.screens.wording import without_flags
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.tomogram import Tomogram
from tuitomo.views.petrophysics import views
from tuitomo.workflow.campaigns.saving import job_of_series
from tuitomo.workflow.common.outputs import check_output
from tuitomo.workflow.common.settings import settings_from
from tuitomo.workflow.data.gather import survey_names
from tuitomo.workflow.petrophysics.epochs import Epochs
from tuitomo.workflow.petrophysics.profile_tables import profiled_gathers
from tuitomo.workflow.petrophysics.properties import Field, PetrophysicalProperties
from tuitomo.workflow.petrophysics.rock import RockSettings, set_rock
from tuitomo.workflow.results.runs import run_names
from tuitomo.workflow.results.series import Series, remove_series
from tuitomo.workflow.timelapse.invert import invert_series, usual_surveys
from tuitomo.workflow.timelapse.settings import TimeLapseSettings

MIN_COLUMNS_FOR_TWO_MAPS = 116  # from this width, a map's sd stays beside it


class SaturationScreen(ModelScreen):
    """What the tomograms say of the ground: water content, porosity and electrical properties from radar, and
    elastic ones from P and S waves; and with repeat surveys, what has changed, and how much of the pores an injected
    fluid has taken.

    Every date is on one colour scale. A change of less than twice its sd is left blank. A ! marks a value that is
    outside its law's range, or a saturation that is in doubt. No value is clipped.
    """

    DEFAULT_CSS = """
    SaturationScreen #side { width: 30%; min-width: 37; }
    SaturationScreen #summary { height: auto; padding: 0 0 0 1; text-wrap: nowrap; text-overflow: ellipsis; }
    """
    BINDINGS = [
        key("v", "map(1)", "Next map", "map"),
        key("V", "map(-1)", "Previous map"),
        key("enter", "maps", "Choose a map from the list", "list"),
        key("left_square_bracket", "date(-1)", "Earlier date", "date"),
        key("right_square_bracket", "date(1)", "Later date", "date"),
        key("e", "switch('errors')", "The map's sd, or the map", "sd"),
        key("s", "rock", "The rock, its fluids, and the law of water content", "rock"),
        key("r", "lapse", "Invert repeat surveys for their change", "time-lapse"),
        *CELL_KEYS,
        key("m", "switch('masked')", "Show all the change, or only what is significant"),
        key("w", "switch('sensitive')", "The saturation's sensitivity to errors, or the cell against time", "chart"),
        key("g", "source", "Choose the time-lapse or the run", "what"),
        key("b", "baseline", "Choose a baseline, and invert its repeats"),
        key("p", "profile", "Seismic velocity against depth, and Vs30"),
        key("C", "colours", "Set the range of this map's colours"),
        key("o", "export", "Export every map at this date", "export"),
        key("R", "recipe", "Save this time-lapse as a recipe, to make again unattended"),
        key("x", "remove", "Remove this time-lapse"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.properties: PetrophysicalProperties | None = None
        self.source: str | None = None  # the run or time-lapse on show; None for the latest
        self.map = ""
        self.at = -1  # the index of the date; -1 until the last one is chosen
        self.errors = False  # whether a narrow screen shows the sd in place of the map
        self.masked = True  # whether a change that is not significant is left blank
        self.sensitive = False
        self._made_for = object()
        self._error = ""
        self._background = Latest(self.app)
        self._maps = (FigureView(), FigureView())
        self._charts = (FigureView(), FigureView())
        self._summary = Static(id="summary")
        self._empty = Static(classes="empty", markup=False)
        self._work = Horizontal(*self._maps, Vertical(self._summary, *self._charts, id="side"))

    def body(self) -> ComposeResult:
        yield self._empty
        yield self._work

    def on_resize(self) -> None:
        self._draw()

    @property
    def shown(self) -> PetrophysicalProperties:
        """The properties of the chosen run or time-lapse. Raises `InputError` if there is none."""
        if self.properties is None:
            raise InputError(self.hint().rstrip("."))
        return self.properties

    @property
    def field(self) -> Field | None:
        """The property of the current map, or None until it has been worked out."""
        return self.properties.fields.get(self.map) if self.properties else None

    def whole(self) -> Tomogram:
        return self.shown.epochs.model

    def reload(self) -> None:
        project = self.project
        self.source = self.source if self.source in (*project.runs, *project.series) else None
        if (project.revision, self.source) != self._made_for:
            self._made_for = (project.revision, self.source)
            self.properties = None
            self._error = ""
            try:
                if project.runs or project.series:
                    self.properties = PetrophysicalProperties(Epochs.of(project, self.source), RockSettings.of(project))
            except InputError as error:
                self._error = without_flags(str(error))
        if properties := self.properties:
            dates = len(properties.epochs.values)
            name = self.map if self.map in properties.kinds else next(iter(properties.kinds))
            self.map = name
            self.at = self.at if 0 <= self.at < dates else dates - 1
            if not self.field:
                self._background.ask(lambda: properties.field(name, Progress()), lambda _: self._arrived(), self._fail)
        self._draw()

    def _arrived(self) -> None:
        self._draw()
        self.show_status()

    def _fail(self, error: InputError) -> None:
        self._error = without_flags(str(error))
        self._arrived()

    def _draw(self) -> None:
        properties = self.properties
        field = self.field
        self._work.display = bool(field)
        self._empty.display = not field
        if not (properties and field):
            self._empty.update(self.hint())
            return
        epochs = replace(properties.epochs, model=self.cut(properties.epochs.model))
        wide = self.size.width >= MIN_COLUMNS_FOR_TWO_MAPS
        cell = self.cursor or views.strongest_cell(epochs)
        sd = views.sd_figure(epochs, field, self.at, self.cursor)
        own = views.map_figure(epochs, field, self.at, self.cursor, self.masked)
        charts = [views.history_figure(epochs, field, self.at, cell)] if epochs.series else []
        try:
            charts = views.cell_sensitivity(properties, cell) if self.sensitive else charts
        except InputError as error:
            self.sensitive = False
            self.host.complain(error)
        figures: list[Figure | None] = [own, sd] if wide else [sd if self.errors and sd else own, None]
        for pane, figure in zip((*self._maps, *self._charts), [*figures, *charts, None, None], strict=False):
            pane.display = figure is not None
            pane.show(lambda figure=figure: figure)  # type: ignore[misc]
        title = f"{epochs.label(self.at)} ({self.at + 1} of {len(epochs.values)})" if epochs.series else epochs.title
        facts = {"baseline": epochs.label(0)} if epochs.series else {}
        facts |= {"law": properties.rock.law} if self.map == "water" else {}
        facts |= {} if self.sensitive else views.field_words(epochs, field, self.at)
        flag = (" STALE" if epochs.stale else "", f"bold {ACCENT}")
        self._summary.update(Text.assemble((title, "bold"), flag, "\n" if facts else "", facts_text(facts)))

    def hint(self) -> str:
        if not (self._error or self.properties) and profiled_gathers(self.project):
            return "Press p for velocities against depth; or 5, then r, for a tomogram."
        if self._error or not self.properties:
            return (
                self._error
                or lacking_picks(self.host)
                or "Press 5, then r, for a tomogram; or r here, for a time-lapse."
            )
        if not (field := self.field):
            return f"Working out the {self.properties.kinds[self.map].title.lower()}..."
        if self.cursor:
            return views.cell_words(self.properties.epochs, field, self.at, self.cursor)
        if self.properties.epochs.stale:
            keys = "r" if self.properties.epochs.series else "5, then r,"
            return f"The picks or geometry have changed: {keys} inverts again."
        return f"{field.kind.title}: {field.kind.about}."

    def action_map(self, step: int) -> None:
        names = list(self.shown.kinds)
        self.map = names[(names.index(self.map) + step) % len(names)]
        self._error = ""
        self.reload()

    def action_maps(self) -> None:
        names = list(kinds := self.shown.kinds)
        rows = [f"{name:20} {kind.about}" for name, kind in kinds.items()]
        self.choose("Map", rows, lambda index: setattr(self, "map", names[index]), names.index(self.map))

    def action_date(self, step: int) -> None:
        if not self.shown.epochs.series:
            raise InputError("There is one date", "Import a repeat, pick it, and press r")
        self.at = min(max(self.at + step, 0), len(self.shown.epochs.values) - 1)
        self._draw()

    def action_switch(self, name: str) -> None:
        setattr(self, name, not getattr(self, name))
        self._draw()
        if name == "errors" and self.field and self.field.sd is None:
            self.say("This map has no sd. The default method gives one.")

    def action_cursor(self, across: int, up: int) -> None:
        if self.cursor:
            self.move_cursor(across, up)
        else:
            self.cursor = views.strongest_cell(self.shown.epochs)
        self._draw()

    def action_back(self) -> None:
        super().action_back()
        self.cursor = None
        self._draw()

    def action_rock(self) -> None:
        self.app.push_screen(
            Form("The rock and its fluids", RockSettings.of(self.project), lambda new: set_rock(self.project, new))
        )

    def action_lapse(self, baseline: str | None = None) -> None:
        series = self.properties.epochs.series if self.properties else None
        names = usual_surveys(self.project, baseline or (series.record.surveys[0] if series else None))
        if len(names) < 2:
            raise InputError("A time-lapse needs a second survey between the same holes", "Import one, and pick it")

        def done(made: Series) -> None:
            self.source = made.record.surveys[0]
            self.at = -1

        def start(settings: TimeLapseSettings) -> None:
            self.host.jobs.start("Time-lapse", lambda job: invert_series(self.project, names, settings, job), done)

        now = settings_from(TimeLapseSettings, series.record.settings if series else {})
        self.app.push_screen(Form(f"The change from {names[0]} to {', '.join(names[1:])}", now, start))

    def action_baseline(self) -> None:
        names = survey_names(self.project)
        self.choose("Baseline", names, lambda index: self.action_lapse(names[index]))

    def action_source(self) -> None:
        names = [*self.project.series, *reversed(run_names(self.project))]
        rows = [name if name in self.project.runs else f"the time-lapse of {name}" for name in names]
        self.choose("Work on", rows, lambda index: setattr(self, "source", names[index]))

    def action_profile(self) -> None:
        if not (names := profiled_gathers(self.project)):
            raise InputError("A depth profile needs a picked seismic gather", "Import one, and pick it")
        self.app.push_screen(ProfileView(names[0]))

    def action_colours(self) -> None:
        ask_for_colours(self)

    def action_export(self) -> None:
        properties = self.shown
        at = self.at

        def write(path: Path) -> None:
            check_output(path, "map", self.project)
            self.host.jobs.start(
                "Exporting",
                lambda job: properties.export(self.project, path, at, job),
                lambda _: self.say(f"Wrote {path.resolve()}"),
            )

        ask_where(
            self, "Export (.csv, .npz or .vtk)", f"{properties.epochs.label(at).split()[0]}-maps.csv", write, False
        )

    def action_recipe(self) -> None:
        if not (series := self.shown.epochs.series):
            raise InputError("This is no time-lapse", "Runs are saved as recipes on the inversion screen")
        ask_to_save_recipe(self, job_of_series(series))

    def action_remove(self) -> None:
        if not self.shown.epochs.series:
            raise InputError("This is no time-lapse", "Runs are removed on the inversion screen")
        name = self.shown.epochs.title
        remove_series(self.project, name)
        self.sync()
        self.say(f"Removed the time-lapse of {name}; u brings it back.")

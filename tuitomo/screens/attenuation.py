"""The amplitudes screen: windows, tau for attenuation tomography, and the Q analysis."""

from contextlib import suppress
from typing import Annotated

import numpy as np
from msgspec.structs import replace
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from tuitomo.plots.figure import Figure
from tuitomo.screens.base import BaseScreen
from tuitomo.screens.inversion.screen import invert_from
from tuitomo.screens.jobs import Latest, QuietJob
from tuitomo.screens.keys import key
from tuitomo.screens.saving import ask_where
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.screens.widgets.form import Form
from tuitomo.screens.widgets.lines import Line
from tuitomo.screens.wording import without_flags
from tuitomo.survey.arrays import Ints
from tuitomo.survey.errors import InputError
from tuitomo.views.attenuation.views import ONLY_RISING, Q_VIEWS, VIEWS, AmplitudeViews
from tuitomo.workflow.attenuation.amplitudes import Amplitudes
from tuitomo.workflow.attenuation.settings import AmplitudeSettings, record_of, set_amplitudes, set_window
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.results.runs import Run

ALL_VIEWS = VIEWS | Q_VIEWS
NO_WAVEFORMS = "There are no waveforms. Press 1, then i, to import a recording."


class _Place(Settings, frozen=True, kw_only=True):
    trace: Annotated[int, about("its number, from 1", "N", low=1)] = 1


class AmplitudeScreen(BaseScreen):
    """From the first arrivals' strength and frequency to attenuation. Windows follow the picks; s sets them for the
    whole gather, and h l < > move or stretch this trace's own.

    The amplitude ratio sees all the loss, but needs the antennas' patterns. The centroid needs none, but sees only
    attenuation that grows with frequency. The last four views are the Q analysis of radar data.
    """

    DEFAULT_CSS = "AmplitudeScreen Vertical > Line { padding: 0 1; }"
    BINDINGS = [
        key("r", "invert", "Invert for attenuation; in the Q views, for conductivity", "invert"),
        key("s", "settings", "The method, windows, source and rejections", "settings"),
        key("v,tab", "view(1)", "Next view: trace, fit, tau, and the Q analysis", "view"),
        key("V,shift+tab", "view(-1)", "Previous view"),
        key("j,down", "step(1)", "Next measured trace", "trace"),
        key("k,up", "step(-1)", "Previous measured trace", "trace"),
        key("J", "fan(1)", "Next fan"),
        key("K", "fan(-1)", "Previous fan"),
        key("h,left", "move(-1, -1)", "This window a sample earlier", "window"),
        key("l,right", "move(1, 1)", "This window a sample later", "window"),
        key("H", "move(-10, -10)", "Ten samples earlier"),
        key("L", "move(10, 10)", "Ten samples later"),
        key("less_than_sign", "move(0, -2)", "Shorten this window", "window"),
        key("greater_than_sign", "move(0, 2)", "Lengthen this window", "window"),
        key("x", "reset", "Give this trace the gather's window again"),
        key("m", "switch('reduction')", "Amplitude ratio or centroid", "method"),
        key("t", "switch('transform')", "FFT or S-transform"),
        key("slash", "go_to", "Go to a trace"),
        key("g", "gather", "Choose the gather", "gather"),
        key("o", "export", "Export tau; in the Q views, their results", "export"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.views: AmplitudeViews | None = None
        self.view = "trace"
        self.trace = 0
        self._made_for = object()
        self._error = ""
        self.background = Latest(self.app)
        self._measuring = QuietJob(self.app, "Measuring", self._progressed)
        self._title = Line()
        self._readout = Line()
        self._panes = [FigureView() for _ in range(3)]
        self._empty = Static(classes="empty", markup=False)
        self._lower = Horizontal(*self._panes[1:])
        self._main = Vertical(self._title, self._panes[0], self._lower, self._readout)

    def body(self) -> ComposeResult:
        yield self._empty
        yield self._main

    @property
    def _names(self) -> list[str]:
        return [name for name in survey_names(self.project) if self.project.gathers[name].dt]

    @property
    def shown(self) -> AmplitudeViews:
        """The views of the open gather. Raises `InputError` until it has been measured."""
        if self.views is None:
            raise InputError(self.hint().rstrip("."))
        return self.views

    def reload(self) -> None:
        previous = self.views.gather.name if self.views else None
        names = self._names
        name = next((name for name in (self.host.gather, previous, *names) if name in names), None)
        self.views = self.views if name == previous else None
        wanted = name, self.project.revision, self.view in Q_VIEWS
        if name and wanted != self._made_for:
            self._made_for = wanted
            snapshot = self.project.copy()
            like = self.views
            self._measuring = progress = QuietJob(self.app, "Measuring", self._progressed)

            def measure() -> AmplitudeViews:
                views = AmplitudeViews(
                    Amplitudes(Gather.of(snapshot, name), progress, like=like.amplitudes if like else None)
                )
                # Do the slow parts here, off the screen's thread. The screen meets any refusal again when it draws.
                with suppress(InputError):
                    progress.report("Measuring the spectra", 0.7)
                    _ = views.amplitudes.centroids
                    progress.report("Fitting the source and the losses", 0.9)
                    _ = views.summary, self.view in Q_VIEWS and views.analysis
                return views

            self.background.ask(measure, self._adopt, self._fail)
        self._draw()

    def _progressed(self) -> None:
        if not self.views:
            self._empty.update(self.hint())
            self.show_status()

    def _adopt(self, views: AmplitudeViews) -> None:
        fresh = not self.views or self.views.gather.name != views.gather.name or self.trace >= len(views.gather)
        if fresh:
            self.trace = views.usual_trace
        self.views = views
        self._error = ""
        self.sync()

    def _fail(self, error: InputError) -> None:
        self.views = None
        self._error = without_flags(str(error))
        self._draw()
        self.show_status()

    def _draw(self) -> None:
        self._main.display = bool(self.views)
        self._empty.display = not self.views
        if not (views := self.views):
            self._empty.update(self.hint())
            return
        try:
            figures: list[Figure] = views.figures(self.view, self.trace)
            summary = views.q_summary if self.view in Q_VIEWS else views.summary if self.view != "trace" else ""
            self._error = ""
        except InputError as error:
            figures = []
            summary = ""
            self._error = without_flags(str(error))
        # A trace lies above its spectra. Other figures go side by side.
        places = figures + [None] * 3 if self.view == "trace" or len(figures) < 2 else [None, *figures]
        for pane, figure in zip(self._panes, places, strict=False):
            pane.display = figure is not None
            pane.show(lambda figure=figure: figure)  # type: ignore[misc]
        self._lower.display = len(figures) > 1
        self._panes[0].display = places[0] is not None or not figures
        self._title.set(f"{list(ALL_VIEWS).index(self.view) + 1}/{len(ALL_VIEWS)} {self.view}: {ALL_VIEWS[self.view]}")
        self._readout.set(summary or views.readout(self.trace))

    def hint(self) -> str:
        if self._error or not self.views:
            return self._error or (self._measuring.words if self._names else NO_WAVEFORMS)
        amplitudes = self.views.amplitudes
        if not self.views.gather.picks.picked.any():
            return "Press 2, then A, to pick first arrivals: the windows follow them."
        if self.view in Q_VIEWS:
            return next(iter(self.views.notes.messages), "r inverts for conductivity.")
        if self.view == "fit" and amplitudes.record.reduction == "centroid":
            return ONLY_RISING
        left = sorted(amplitudes.counts.items(), key=lambda item: -item[1])
        return f"{amplitudes.kept.sum()} used" + "".join(f", {count} {reason}" for reason, count in left) + "."

    def action_view(self, step: int) -> None:
        names = list(ALL_VIEWS if self.shown.gather.units.radar else VIEWS)
        self.view = names[(names.index(self.view) + step) % len(names)] if self.view in names else names[0]
        self.reload()

    def _go(self, candidates: Ints) -> None:
        self.trace = int(candidates[0]) if len(candidates) else self.trace
        self._draw()

    @property
    def _visited(self) -> Ints:
        """The traces that the keys step through: the picked ones, or in a Q view those that are used."""
        amplitudes = self.shown.amplitudes
        return np.flatnonzero(amplitudes.kept if self.view in Q_VIEWS else self.shown.gather.picks.picked)

    def action_step(self, step: int) -> None:
        self._go(self._visited[step * (self._visited - self.trace) > 0][::step])

    def action_fan(self, step: int) -> None:
        tx, rx = self.shown.gather.sides
        traces = self._visited
        traces = traces[step * (tx.number[traces] - tx.number[self.trace]) > 0]
        self._go(
            traces[np.lexsort((np.abs(rx.number[traces] - rx.number[self.trace] - step), step * tx.number[traces]))]
        )

    def action_go_to(self) -> None:
        def go(place: _Place) -> None:
            if not 1 <= place.trace <= len(self.shown.gather):
                raise InputError(f"The traces are 1 to {len(self.shown.gather)}")
            self.trace = place.trace - 1

        self.app.push_screen(Form(f"Go to, in {self.shown.gather.name}", _Place(trace=self.trace + 1), go))

    def action_move(self, start: int, end: int) -> None:
        amplitudes = self.shown.amplitudes
        gather = Gather.of(self.project, self.shown.gather.name)
        usual = float(amplitudes.start[self.trace]), float(amplitudes.end[self.trace])
        own = next((ends for trace, *ends in record_of(gather).windows if trace == self.trace), usual)
        if not gather.picks.picked[self.trace]:
            raise InputError("This trace has no pick, and so no window")
        window = own[0] + start * gather.dt, max(own[1] + end * gather.dt, own[0] + (start + 4) * gather.dt)
        set_window(self.project, gather.name, self.trace, window)
        self.view = "trace"
        self.reload()

    def action_reset(self) -> None:
        set_window(self.project, self.shown.gather.name, self.trace, None)
        self.reload()

    def action_switch(self, name: str) -> None:
        now = AmplitudeSettings.of(gather := Gather.of(self.project, self.shown.gather.name))
        other = {"ratio": "centroid", "centroid": "ratio", "fft": "s", "s": "fft"}[getattr(now, name)]
        set_amplitudes(self.project, gather.name, replace(now, **{name: other}))
        self.reload()
        now_in_use = {"ratio": "amplitude ratio", "fft": "FFT", "s": "S-transform"}
        self.say(ONLY_RISING if other == "centroid" else f"The {now_in_use[other]} is now in use.")

    def action_settings(self) -> None:
        """Open the settings, even if measuring failed, as a setting may be the cause."""
        if not (names := self._names):
            raise InputError(NO_WAVEFORMS.rstrip("."))
        name = self.views.gather.name if self.views else self.host.gather if self.host.gather in names else names[0]
        now = AmplitudeSettings.of(Gather.of(self.project, name))
        self.app.push_screen(
            Form(
                f"Amplitudes of {name}",
                now,
                lambda new: set_amplitudes(self.project, name, new),
                idle=AmplitudeSettings.irrelevant,
            )
        )

    def action_gather(self) -> None:
        names = self._names
        self.choose("Gather", names, lambda index: setattr(self.host, "gather", names[index]))

    def action_export(self) -> None:
        views = self.shown
        q = self.view in Q_VIEWS
        write = views.analysis.export if q else views.amplitudes.export
        ask_where(self, "Export Q" if q else "Export tau", f"{views.gather.name}-{'q' if q else 'tau'}.csv", write)

    async def action_invert(self) -> None:
        run = self.shown.amplitudes.paths.run
        self.host.subjects = Run.of(self.project, run).subjects if run else [self.shown.gather.name]
        imaged = "conductivity" if self.view in Q_VIEWS else "attenuation"
        await invert_from(self, property=imaged, rays="curved", rays_of=None)  # so the rays are those on this screen

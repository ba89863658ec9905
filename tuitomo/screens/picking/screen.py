"""The picking screen: the keys that open a dialog, a view or a job."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from tuitomo.formats.pick_list import TimeOrigin
from tuitomo.screens.picking.correlation import CorrelationView
from tuitomo.screens.picking.editor import Editor
from tuitomo.screens.picking.keys import KEYS
from tuitomo.screens.picking.statistics import StatisticsView
from tuitomo.screens.saving import ask_to_export
from tuitomo.screens.widgets.browse import browse
from tuitomo.screens.widgets.form import Form
from tuitomo.store.records import Wave
from tuitomo.survey.errors import InputError
from tuitomo.survey.units import format_frequency
from tuitomo.workflow.common.settings import Settings, about, settings_from
from tuitomo.workflow.picking.automatic import PickSettings, pick_gather
from tuitomo.workflow.picking.display_filter import DisplayFilter
from tuitomo.workflow.picking.manual import ORIGINS, UnclearTimesError, import_picks
from tuitomo.workflow.picking.session import pickable_gathers
from tuitomo.workflow.picking.steering import STEERING_FIELDS, steer, steering_of
from tuitomo.workflow.picking.waves import gather_of_wave


class GoTo(Settings, frozen=True, kw_only=True):
    """The form that asks for a trace to go to."""

    go_to: Annotated[str, about("a trace number, or Tx and Rx positions in metres: 6.3 4.5", "TRACE")] = ""


class PickingScreen(Editor):
    """Pick first arrivals. The cursor lands on the pick or the picker's suggestion, so a clean fan is picked by
    tapping Space. Every edit is saved at once, and u takes it back.

    ● is a manual pick, ○ an automatic one, × a dead trace, and m the time through the latest tomogram. In the fan,
    the picks are a thin line. Pickers never change a manual pick.

    The quick way: A picks everything, 5 and r invert, and n then visits the doubtful picks.
    If the picker takes the wrong wave, pick a few traces by hand or draw a window with [ and ], and press A again.
    """

    BINDINGS = KEYS

    def action_auto_gather(self) -> None:
        view = self.view
        session = self.session
        settings = self.settings
        name = session.gather.name

        def report(picked: int) -> None:
            view.frame_gather()
            shown = np.count_nonzero(session.gather.leading)
            self.say(f"{picked} of {shown} traces have picks. n goes to the most doubtful; u undoes.")

        self.host.jobs.start(
            f"Picking {name}",
            lambda progress: pick_gather(self.project, name, settings, progress),
            lambda arrivals: report(session.adopt_arrivals(arrivals)),
        )
        session.replace_suggestions(self.suggest(session.gather))

    def action_picker(self) -> None:
        session = self.session

        def chosen(settings: PickSettings) -> None:
            self.settings = settings
            session.replace_suggestions(self.suggest(session.gather))
            self.say(f"The picker is {settings.picker}: a picks this trace, and A the gather.")

        self.app.push_screen(Form("Picker", self.settings, chosen, hide=STEERING_FIELDS))

    def action_steer(self) -> None:
        gather = self.session.gather

        def chosen(settings: PickSettings) -> None:
            steer(gather, {name: value or 0 for name, value in settings.steering.items()})
            self.say("A picks the gather again with these; manual picks are kept.")

        others = tuple(name for name in PickSettings.__struct_fields__ if name not in STEERING_FIELDS)
        present = settings_from(PickSettings, steering_of(gather))
        dominant = f"The first arrivals are at {format_frequency(1 / self.session.period)}. A blank sets no limit."
        self.app.push_screen(Form("Steer the picker", present, chosen, preview=lambda _: dominant, hide=others))

    def action_limit(self, limit: Literal["slowest", "fastest"]) -> None:
        velocity = self.session.gather.units.format_velocity(self.session.limit_velocity(limit))
        self.sync()
        self.say(f"The {limit} pick is now {velocity}. A picks again; W lifts it.")

    def action_wave(self) -> None:
        session = self.session
        wave: Wave = "p" if session.gather.record.wave == "s" else "s"
        self.host.gather = gather_of_wave(self.project, session.gather.name, wave)
        self.host.trace = session.trace
        self.sync()
        self.say(f"Picking the {wave.upper()} wave, as {self.host.gather}. S switches back.")

    def action_filter(self) -> None:
        view = self.view
        gather = self.session.gather

        def chosen(settings: DisplayFilter) -> None:
            settings.band(gather.dt, gather.record.time_unit)  # refuses an empty band
            view.filter = settings

        dominant = f"The dominant frequency is {format_frequency(1 / self.session.period)}."
        self.app.push_screen(Form("Display filters", view.filter, chosen, preview=lambda _: dominant))

    def action_go_to(self) -> None:
        session = self.session
        self.app.push_screen(Form("Go to", GoTo(), lambda place: session.go_to(session.find_trace(place.go_to))))

    def action_gather(self) -> None:
        current = self.session.gather.name
        names = pickable_gathers(self.project)
        gathers = self.project.gathers
        options = [
            f"{name:30} {np.count_nonzero(picks.picked)} of {len(picks)} picked"
            + (", air shot" if gathers[name].mode == "air" else "")
            for name in names
            if (picks := self.project.picks(name))
        ]
        self.choose("Gather", options, lambda index: setattr(self.host, "gather", names[index]), names.index(current))

    def action_statistics(self) -> None:
        self.app.push_screen(StatisticsView(self.session))

    def action_correlate(self) -> None:
        self.app.push_screen(CorrelationView(self.session.gather, self.settings))

    def action_import(self) -> None:
        view = self.view
        name = self.session.gather.name

        def done(count: int) -> None:
            self.say(f"Imported {count} picks as manual ones; u undoes.")
            view.frame_gather()
            self.sync()

        def chosen(path: Path, origin: TimeOrigin | None = None) -> None:
            def failed(error: InputError) -> None:
                if isinstance(error, UnclearTimesError):
                    self.choose(
                        f"What does {path.name} hold?",
                        list(ORIGINS.values()),
                        lambda at: chosen(path, list(ORIGINS)[at]),
                    )
                else:
                    self.host.complain(error)

            self.host.jobs.start(
                "Importing picks", lambda job: import_picks(self.project, name, path, job, origin), done, failed
            )

        browse(self.app, f"Picks for {name}: trace, time, sd", chosen)

    def action_export(self) -> None:
        ask_to_export(self, self.session.gather.name)

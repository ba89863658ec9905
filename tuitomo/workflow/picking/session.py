"""Interactive picking, trace by trace: where the user is in a gather, and the edits made there.

Times are raw seconds from the first sample, before time zero and drift are corrected. A method returns what happened,
and leaves it to the screen to put that into words.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from tuitomo.engine.picking.doubt import MIN_DOUBTFUL_SCORE, REASONS, weigh_doubts
from tuitomo.engine.picking.neighbours import find_neighbours, station_points
from tuitomo.engine.picking.traces import Arrivals
from tuitomo.formats.text import parse_number
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Pick, Status
from tuitomo.survey.table import ray_angle
from tuitomo.workflow.data.gather import Gather, other_wave
from tuitomo.workflow.picking.fans import NEXT_ORDER, Fans, Order
from tuitomo.workflow.picking.steering import steer
from tuitomo.workflow.picking.suggestions import Suggestions
from tuitomo.workflow.results.predictions import modelled_raw_times

# A pick is compared with this many others: the ring round it on a regular map of Tx against Rx.
DOUBT_NEIGHBOURS = 8

SuggestionOutcome = Literal["taken", "already decided", "no arrival"]


@dataclass(frozen=True)
class Doubt:
    """A trace at which the review of automatic picks has stopped."""

    number: int  # how many traces the review has visited, with this one
    reason: str  # why the trace ranks where it does, as a phrase
    doubtful: bool  # False if its score is under the limit, so that it is only the least sure of the rest
    remaining: int  # how many other doubtful traces have not been visited


def pickable_gathers(project: Project) -> list[str]:
    """The names of the gathers that have waveforms, in alphabetical order but with the air shots last."""
    gathers = project.gathers
    with_waveforms = (name for name in gathers if gathers[name].dt)
    return sorted(with_waveforms, key=lambda name: (gathers[name].mode == "air", name))


class Session:
    """One gather that is being picked by hand. Every edit is stored in the project at once, and can be undone.

    `trace` is the current trace's index in the gather, `fan` that of its group in `fans`, and `place` its position in
    that group. `cursor` is a time on the trace, and `moved` says whether the user has moved it since it landed.
    `modelled` holds each trace's time through the latest tomogram, or is None. `traces` are the waveforms as the
    picker sees them. `period` is their dominant period and `duration` their length, both in seconds.
    """

    def __init__(self, gather: Gather, suggestions: Suggestions) -> None:
        self.gather = gather
        self.suggestions = suggestions
        self.clock = gather.clock
        self.modelled = modelled_raw_times(gather)
        self.traces = gather.steered_traces()
        self.period = self.traces.period * gather.dt
        self.duration = (gather.samples.shape[1] - 1) * gather.dt

        self.order: Order = "tx"
        self.fans = Fans.of(gather, self.order)
        self.trace = self.fan = self.place = 0
        self.cursor = 0.0
        self.moved = False
        self._reviewed: list[int] = []  # the traces that `next_doubt` has visited, in order
        self.go_to(int(self.fans.groups[0][0]))

    def is_on(self, gather: Gather) -> bool:
        """Whether this is still the session's gather, with the same record and the same antenna positions."""
        return self.gather == gather and np.array_equal(self.gather.ends, gather.ends)

    def refresh(self) -> None:
        """Read again what other steps may have changed: time zero, the modelled times and the current pick."""
        self.clock = self.gather.clock
        self.modelled = modelled_raw_times(self.gather)
        if not self.moved:
            self.land()

    @property
    def pick(self) -> Pick:
        """The current trace's pick."""
        return self.gather.picks[self.trace]

    @property
    def group(self) -> Ints:
        """The traces of the current fan, from the top down."""
        return self.fans.groups[self.fan]

    @property
    def ray(self) -> tuple[float, float]:
        """The length in metres, and the angle in degrees, of the straight ray of the current trace."""
        tx, rx = (points[[self.trace]] for points in self.gather.ends)
        return float(np.linalg.norm(rx - tx)), float(ray_angle(tx, rx)[0])

    @property
    def cursor_velocity(self) -> float | None:
        """The apparent velocity (m/s) of a pick at the cursor, or None on an air shot or before time zero."""
        if self.gather.record.mode == "air":
            return None
        time = self.clock.correct(self.cursor)[self.trace]
        distance, _ = self.ray
        return float(distance / time) if time > 0 else None

    # Moving about

    def go_to(self, trace: int) -> None:
        """Make this trace, counted from 0, the current one, and land the cursor on it."""
        trace = int(self.gather.hits.first[trace]) if self.gather.hits else trace
        self.fan, self.place = self.fans.find(trace)
        self.trace = trace
        self.land()

    def find_trace(self, text: str) -> int:
        """The index of the trace that `text` names: by its number from 1, or as the nearest to Tx and Rx positions."""
        gather = self.gather
        numbers = [parse_number(word) for word in text.split()]
        if len(numbers) == 1 and numbers[0] and not numbers[0] % 1 and 1 <= numbers[0] <= len(gather):
            return int(numbers[0]) - 1
        if len(numbers) == 2 and numbers[0] is not None and numbers[1] is not None and gather.depths:
            return int(np.argmin(np.abs(gather.depths[0] - numbers[0]) + np.abs(gather.depths[1] - numbers[1])))
        raise InputError(f"Give a trace from 1 to {len(gather)}" + (", or two positions" if gather.depths else ""))

    def land(self) -> None:
        """Put the cursor on the pick, or else on the best guess at one.

        The guesses are, in order: the picker's suggestion, the modelled time, and the nearest pick in the fan.
        """
        picks = self.gather.picks
        picked = self.group[picks.picked[self.group]]
        nearest = picked[np.argsort(np.abs(self.fans.places[picked] - self.fans.places[self.trace]))[:1]]
        modelled = np.nan if self.modelled is None else self.modelled[self.trace]
        last = max(self.cursor, float(self.clock.raw(np.zeros(len(self.gather)))[self.trace]))  # not before time zero
        guesses = self.pick.time, self.suggestions.at(self.trace).time, modelled, *picks.time[nearest], last
        self.set_cursor(float(next(guess for guess in guesses if np.isfinite(guess))))
        self.moved = False

    def set_cursor(self, time: float) -> None:
        """Put the cursor at this time, or at the nearer end of the trace."""
        self.cursor = min(max(time, 0.0), self.duration)
        self.moved = True

    def move_cursor(self, samples: float) -> None:
        """Move the cursor by this many samples. A whole step ends on a sample, a smaller one on its own multiple."""
        at = self.cursor / self.gather.dt
        size = min(abs(samples), 1)
        start = np.floor(at / size + 1e-6) if samples > 0 else np.ceil(at / size - 1e-6)
        self.set_cursor(float(start * size + samples) * self.gather.dt)

    def step_trace(self, step: int) -> bool:
        """Go to the next (1) or previous (-1) trace, over the end of a fan. Returns False at an end of the gather."""
        fan = self.fan
        place = self.place + step
        if not 0 <= place < len(self.group):
            fan = fan + step
            place = 0 if step > 0 else -1
        if not 0 <= fan < len(self.fans.groups):
            return False
        self.go_to(int(self.fans.groups[fan][place]))
        return True

    def step_fan(self, step: int) -> None:
        """Move by `step` fans, to the trace whose position in its fan is nearest to the current trace's."""
        group = self.fans.groups[min(max(self.fan + step, 0), len(self.fans.groups) - 1)]
        places = self.fans.places
        self.go_to(int(group[np.argmin(np.abs(places[group] - places[self.trace]))]))

    def step_by_velocity(self, step: int) -> bool:
        """Go to the pick that is `step` places faster in apparent velocity, stopping at the slowest and the fastest.

        From a trace with no usable pick, the steps count from the median one. Returns False if there is none at all.
        """
        table = self.gather.table
        traces = np.flatnonzero(table.usable)
        if not len(traces):
            return False
        ranked = traces[np.argsort(table.distance[traces] / table.time[traces], kind="stable")].tolist()
        rank = ranked.index(self.trace) if self.trace in ranked else len(ranked) // 2
        self.go_to(ranked[min(max(rank + step, 0), len(ranked) - 1)])
        return True

    def regroup(self) -> None:
        """Group the traces in the next way: by common Tx, common Rx, angle, and round again. The trace stays."""
        order = NEXT_ORDER[self.order]
        self.fans = Fans.of(self.gather, order)
        self.order = order
        self.fan, self.place = self.fans.find(self.trace)

    @property
    def other_wave_times(self) -> Floats | None:
        """Each trace's raw pick of the other wave, P or S; None if that has no gather."""
        twin = other_wave(self.gather.project, self.gather.name)
        return None if twin is None else self.gather.project.picks(twin).time

    def limit_velocity(self, limit: Literal["slowest", "fastest"]) -> float:
        """Put an edge of the picker's window through the cursor, and return its apparent velocity in m/s."""
        if not (velocity := self.cursor_velocity):
            raise InputError("The cursor has no apparent velocity here", "Move it past time zero, on a gather")
        steer(self.gather, {limit: velocity / self.gather.units.metres_per_second})
        return velocity

    # Editing the current pick

    def has_arrival(self) -> bool:
        """Whether the cursor stands on an arrival: the user's choice, a pick or a suggestion. May wait for the last."""
        if self.moved or np.isfinite(self.pick.time):
            return True
        suggestion = self.suggestions.wait(self.trace) if self.awaits_suggestion else self.suggestions.at(self.trace)
        return self.pick.status != Status.DEAD and bool(np.isfinite(suggestion.time))

    def pick_here(self) -> None:
        """Make a manual pick at the cursor, with the sd of the old pick, or else the suggestion's, or the default."""
        if self.has_arrival() and not self.moved:
            self.land()  # the suggestion may have come since the cursor landed
        sd = next(sd for sd in (self.pick.sd, self.suggestions.at(self.trace).sd, self._default_sd) if sd > 0)
        self._store("Pick", Pick(Status.MANUAL, self.cursor, sd))

    def clear(self) -> None:
        """Remove the current trace's pick, or its mark as dead."""
        self._store("Clear", Pick())

    def toggle_dead(self) -> None:
        """Mark the current trace as dead, which removes its pick, or as live again if it was dead."""
        if self.pick.status == Status.DEAD:
            self._store("Revive", Pick(Status.NONE))
        else:
            self._store("Mark as dead", Pick(Status.DEAD))

    def scale_uncertainty(self, factor: float) -> bool:
        """Multiply the pick's sd by `factor`, as `set_uncertainty` would."""
        return self.set_uncertainty(factor * (self.pick.sd if self.pick.sd > 0 else self._default_sd))

    def set_uncertainty(self, sd: float) -> bool:
        """Give the pick this sd in seconds, which makes it manual. Returns False if there is no pick.

        The sd stays between a twentieth of a sample and a quarter of the trace.
        """
        pick = self.pick
        if not np.isfinite(pick.time):
            return False
        sd = min(max(sd, self.gather.dt / 20), self.duration / 4)
        self._store("Change the uncertainty of", Pick(Status.MANUAL, pick.time, float(sd)))
        return True

    @property
    def _default_sd(self) -> float:
        return self.period / 25

    def _store(self, verb: str, pick: Pick) -> None:
        name = self.gather.name
        self.gather.project.mark(f"{verb} trace {self.trace + 1} of {name}", name, self.trace, pick)

    # The picker's suggestions

    @property
    def awaits_suggestion(self) -> bool:
        """Whether the current trace has no pick, and is worth running the picker for.

        Where most picks are automatic, a picker has been over the gather already, and has declined the rest.
        """
        picks = self.gather.picks
        return self.pick.status == Status.NONE and picks.count(Status.AUTO) <= picks.count(Status.MANUAL)

    def request_suggestion(self) -> None:
        """Start the picker in the background, if the current trace awaits a suggestion."""
        if self.awaits_suggestion:
            self.suggestions.start(self.trace)

    def replace_suggestions(self, suggestions: Suggestions) -> None:
        """Stop any picker that runs in the background, and take suggestions from this source instead."""
        self.suggestions.cancel()
        self.suggestions = suggestions

    def adopt_arrivals(self, arrivals: Arrivals) -> int:
        """Keep what a picker found on the whole gather as the suggestions. Returns how many traces have a pick."""
        self.suggestions.take(arrivals)
        return int(np.count_nonzero(self.gather.picks.picked))

    def take_suggestion(self) -> SuggestionOutcome:
        """Store the suggestion for the current trace as an automatic pick, unless the trace is manual or dead."""
        if self.gather.picks.decided[self.trace]:
            return "already decided"
        suggestion = self.suggestions.wait(self.trace)
        if not np.isfinite(suggestion.time):
            return "no arrival"
        self._store("Auto-pick", suggestion)
        self.land()
        return "taken"

    # Reviewing doubtful picks

    @cached_property
    def _neighbours(self) -> Ints:
        shown = np.flatnonzero(self.gather.leading)
        nearest = shown[find_neighbours(station_points(*self.gather.ends)[shown], DOUBT_NEIGHBOURS)[0]]
        neighbours = np.repeat(np.arange(len(self.gather))[:, None], nearest.shape[1], axis=1)
        neighbours[shown] = nearest
        return neighbours

    def next_doubt(self) -> Doubt | None:
        """Go to the most doubtful trace not yet visited. Returns None if none is left; the review then starts anew."""
        doubts = weigh_doubts(self.gather.traces(self.modelled), self._neighbours, self.period)
        waiting = doubts.order[~np.isin(doubts.order, self._reviewed)]
        if not len(waiting):
            self._reviewed.clear()
            return None
        trace = int(waiting[0])
        self.go_to(trace)
        self._reviewed.append(trace)
        return Doubt(
            number=len(self._reviewed),
            reason=REASONS[doubts.reason[trace]],
            doubtful=bool(doubts.score[trace] >= MIN_DOUBTFUL_SCORE),
            remaining=int(np.count_nonzero(doubts.score[waiting[1:]] >= MIN_DOUBTFUL_SCORE)),
        )

    def previous_doubt(self) -> int | None:
        """Go back to the last doubt visited, or from there to the one before. Returns its number, or None if none."""
        if len(self._reviewed) > 1 and self._reviewed[-1] == self.trace:
            self._reviewed.pop()
        if not self._reviewed:
            return None
        self.go_to(self._reviewed[-1])
        return len(self._reviewed)

"""Where the user is in a gather, and the edits made there. Times are raw seconds."""

from functools import cached_property

import numpy as np

from tuitomo.engine.picking.doubt import DOUBTFUL, REASONS, weigh_doubts
from tuitomo.engine.picking.neighbours import find_neighbours, station_points
from tuitomo.engine.signal.measure import dominant_period
from tuitomo.survey.arrays import Ints
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Pick, Status
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.picking.fans import Fans, Order
from tuitomo.workflow.picking.suggestions import Suggestions
from tuitomo.workflow.results.predictions import modelled_raw_times


class Session:
    def __init__(self, gather: Gather, suggestions: Suggestions) -> None:
        self.gather = gather
        self.suggestions = suggestions
        self.clock = gather.clock
        self.modelled = modelled_raw_times(gather)
        self.period = dominant_period(gather.samples) * gather.dt
        self.duration = (gather.samples.shape[1] - 1) * gather.dt
        self.order: Order = "tx"
        self.fans = Fans.of(gather, self.order)
        self.trace = self.fan = self.place = 0
        # moved: by the user, since landing
        self.cursor = 0.0
        self.moved = False
        self._reviewed: list[int] = []
        self.go_to(int(self.fans.groups[0][0]))

    def refresh(self) -> None:
        """Take in what other screens may have changed."""
        self.clock, self.modelled = self.gather.clock, modelled_raw_times(self.gather)
        if not self.moved:
            self.land()

    @property
    def pick(self) -> Pick:
        return self.gather.picks[self.trace]

    @property
    def group(self) -> Ints:
        return self.fans.groups[self.fan]

    def go_to(self, trace: int) -> None:
        self.trace, (self.fan, self.place) = trace, self.fans.find(trace)
        self.land()

    def land(self) -> None:
        """Put the cursor on the pick, or else on the best guess at one."""
        picks = self.gather.picks
        near = self.group[picks.picked[self.group]]
        nearest = near[np.argsort(np.abs(self.fans.places[near] - self.fans.places[self.trace]))[:1]]
        modelled = np.nan if self.modelled is None else self.modelled[self.trace]
        guesses = self.pick.time, self.suggestions.at(self.trace).time, modelled, *picks.time[nearest], self.cursor
        self.set_cursor(float(next(guess for guess in guesses if np.isfinite(guess))))
        self.moved = False

    def set_cursor(self, time: float) -> None:
        self.cursor = min(max(time, 0.0), self.duration)
        self.moved = True

    def move_cursor(self, samples: float) -> None:
        """Whole steps end on a sample."""
        at = self.cursor / self.gather.dt
        size = min(abs(samples), 1)
        start = np.floor(at / size + 1e-6) if samples > 0 else np.ceil(at / size - 1e-6)
        self.set_cursor(float(start * size + samples) * self.gather.dt)

    def step_trace(self, step: int) -> bool:
        """To the next or the last trace, over the end of a fan. False at either end of the gather."""
        fan = self.fan
        place = self.place + step
        if not 0 <= place < len(self.group):
            fan = fan + step
            place = 0 if step > 0 else -1
        if inside := 0 <= fan < len(self.fans.groups):
            self.go_to(int(self.fans.groups[fan][place]))
        return inside

    def step_fan(self, step: int) -> None:
        group = self.fans.groups[min(max(self.fan + step, 0), len(self.fans.groups) - 1)]
        places = self.fans.places
        self.go_to(int(group[np.argmin(np.abs(places[group] - places[self.trace]))]))

    def regroup(self, order: Order) -> None:
        self.order, self.fans = order, Fans.of(self.gather, order)
        self.fan, self.place = self.fans.find(self.trace)

    def mark(self, verb: str, pick: Pick) -> None:
        self.gather.project.mark(
            f"{verb} trace {self.trace + 1} of {self.gather.name}", self.gather.name, self.trace, pick
        )

    @property
    def awaits_suggestion(self) -> bool:
        """Where most picks are automatic, a picker has been over the gather, and has declined the rest."""
        picks = self.gather.picks
        return self.pick.status == Status.NONE and picks.count(Status.AUTO) <= picks.count(Status.MANUAL)

    def has_arrival(self) -> bool:
        """Whether the cursor stands on something: the user's choice, a pick or a suggestion."""
        if self.moved or np.isfinite(self.pick.time):
            return True
        suggestion = (self.suggestions.wait if self.awaits_suggestion else self.suggestions.at)(self.trace)
        return self.pick.status != Status.DEAD and bool(np.isfinite(suggestion.time))

    def pick_here(self) -> None:
        if self.has_arrival() and not self.moved:
            self.land()  # the suggestion may only now have come
        sd = next(sd for sd in (self.pick.sd, self.suggestions.at(self.trace).sd, self.period / 25) if sd > 0)
        self.mark("Pick", Pick(Status.MANUAL, self.cursor, sd))

    def scale_uncertainty(self, factor: float) -> None:
        if not np.isfinite((pick := self.pick).time):
            raise InputError("This trace has no pick to give an uncertainty", "Enter picks it")
        sd = np.clip((pick.sd if pick.sd > 0 else self.period / 25) * factor, self.gather.dt / 20, self.duration / 4)
        self.mark("Change the uncertainty of", Pick(Status.MANUAL, pick.time, float(sd)))

    def take_suggestion(self) -> str:
        """Returns why not, if it was not taken."""
        if self.gather.picks.decided[self.trace]:
            return "You have decided this trace, and no picker changes that. Clear it first with x."
        if not np.isfinite((suggestion := self.suggestions.wait(self.trace)).time):
            return "The picker finds no arrival on this trace."
        self.mark("Auto-pick", suggestion)
        self.land()
        return ""

    @cached_property
    def _neighbours(self) -> Ints:
        return find_neighbours(station_points(*self.gather.ends), 8)[0]

    def next_doubt(self) -> str:
        """Go to the most doubtful trace not yet visited, and say why it is."""
        doubts = weigh_doubts(self.gather.traces(self.modelled), self._neighbours, self.period)
        waiting = doubts.order[~np.isin(doubts.order, self._reviewed)]
        if not len(waiting):
            self._reviewed.clear()
            return "No automatic pick is left to review."
        self.go_to(trace := int(waiting[0]))
        self._reviewed.append(trace)
        if doubts.score[trace] < DOUBTFUL:
            return "No doubtful pick is left; this is the least sure of the rest."
        more = np.count_nonzero(doubts.score[waiting] >= DOUBTFUL) - 1
        return f"Doubt {len(self._reviewed)}: {REASONS[doubts.reason[trace]]}. Enter keeps, x clears; {more} more."

    def previous_doubt(self) -> str:
        if self._reviewed and self._reviewed[-1] == self.trace and len(self._reviewed) > 1:
            self._reviewed.pop()
        if not self._reviewed:
            return "No doubtful pick has been visited yet; n goes to the first."
        self.go_to(self._reviewed[-1])
        return f"Back at doubt {len(self._reviewed)}."

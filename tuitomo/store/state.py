"""A project's content in memory, and how a change applies to it."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np

from tuitomo.store.arrays import Arrays, ArrayStore, matching_traces
from tuitomo.store.journal import Change, Entry, Mark, Put, StoredPick
from tuitomo.store.manifest import Tables
from tuitomo.store.records import (
    RECORDS,
    AmplitudeRecord,
    CovarianceRecord,
    GatherRecord,
    HoleRecord,
    PanelRecord,
    RockRecord,
    RunRecord,
    SeriesRecord,
    SourceRecord,
    StartRecord,
)
from tuitomo.store.shapes import ArrayRecord, arrays_match, picks_are_valid
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Pick, Picks, Status
from tuitomo.survey.words import all_printable


def stored_pick(pick: Pick) -> StoredPick:
    """A pick as the journal holds it: status, time and sd, with None for NaN, which JSON lacks."""
    time, sd = (None if math.isnan(value) else float(value) for value in (pick.time, pick.sd))
    return pick.status.value, time, sd


def plain(record: Any) -> Any:
    """A record as plain dicts and lists, exactly as the journal would give it back."""
    return all_printable(msgspec.json.decode(msgspec.json.encode(record, enc_hook=np.generic.item)))


def differences(before: Tables, after: Tables) -> Tables:
    """The records that differ between two states, as they are in `after`. One that was removed is None."""
    return {
        table: {name: new.get(name) for name in {**before[table], **new} if before[table].get(name) != new.get(name)}
        for table, new in after.items()
    }


def references(tables: Tables) -> set[str]:
    """The references of all the arrays that these records need."""
    records = (record for records in tables.values() for record in records.values())
    return {record if isinstance(record, str) else getattr(record, "data", "") for record in records} - {""}


class State:
    """A project's records and arrays in memory, with no history. `Project` adds the journal and the folder."""

    def __init__(self, tables: Tables, arrays: ArrayStore) -> None:
        self.arrays = arrays
        self._tables = tables
        self._marked: dict[str, Picks] = {}  # picks with changes that no array holds yet

    @property
    def holes(self) -> Mapping[str, HoleRecord]:
        """The boreholes, by name."""
        return self._tables["holes"]

    @property
    def gathers(self) -> Mapping[str, GatherRecord]:
        """The gathers, air shots included, by name."""
        return self._tables["gathers"]

    @property
    def panels(self) -> Mapping[str, PanelRecord]:
        """The panels, by name."""
        return self._tables["panels"]

    @property
    def runs(self) -> Mapping[str, RunRecord]:
        """The inversion runs, by name."""
        return self._tables["runs"]

    @property
    def amplitudes(self) -> Mapping[str, AmplitudeRecord]:
        """The settings of amplitude reduction, by the name of their gather."""
        return self._tables["amplitudes"]

    @property
    def covariances(self) -> Mapping[str, CovarianceRecord]:
        """The saved covariance models, by `subject_key`."""
        return self._tables["covariances"]

    @property
    def starts(self) -> Mapping[str, StartRecord]:
        """The starting models that the user drew, by `subject_key`."""
        return self._tables["starts"]

    @property
    def series(self) -> Mapping[str, SeriesRecord]:
        """The time-lapse series, by the name of their baseline."""
        return self._tables["series"]

    @property
    def rocks(self) -> Mapping[str, RockRecord]:
        """The petrophysical models. There is at most one, under `site`."""
        return self._tables["rocks"]

    @property
    def sources(self) -> Mapping[str, SourceRecord]:
        """The digests of the files that were imported."""
        return self._tables["sources"]

    def table_of(self, name: str) -> str | None:
        """The table that holds this name, or None. Holes, gathers, panels and runs share one set of names."""
        return next((table for table in ("gathers", "holes", "panels", "runs") if name in self._tables[table]), None)

    def picks(self, gather: str) -> Picks:
        """The current picks of a gather. Raise `InputError` if it does not exist, or its picks are damaged."""
        if gather not in self.gathers:  # a screen may still hold one that was removed
            raise InputError(f"There is no gather '{gather}'")
        if (marked := self._marked.get(gather)) is not None:
            return marked
        if reference := self._tables["picks"].get(gather):
            arrays = self.arrays.load(reference, "run `tuitomo check --restore`")
            return Picks(**self._validated(arrays, reference, lambda: picks_are_valid(arrays)))
        return self.no_picks(gather)

    def no_picks(self, gather: str) -> Picks:
        """Empty picks, with a slot for each trace of the gather."""
        return Picks.empty(len(next(iter(self.arrays_of(self.gathers[gather]).values()))))

    def arrays_of(self, record: ArrayRecord) -> Arrays:
        """Load the arrays that a record names. Raise `InputError` if they are damaged or do not match it."""
        remedy = "import its file again" if isinstance(record, GatherRecord) else "remove it, and make it again"
        arrays = self.arrays.load(record.data, remedy)
        return self._validated(record, record.data, lambda: arrays_match(record, arrays))

    def _validated(self, subject: object, reference: str, is_valid: Callable[[], bool]) -> Arrays:
        """Load arrays, or raise `InputError` unless `is_valid`. A `subject` that has passed is not checked again."""
        if id(subject) not in self.arrays.fitted:
            if not is_valid():
                cause = "it does not hold what project.toml says of it"
                raise InputError(cause, "Correct the record that names it", file=self.arrays.path(reference))
            self.arrays.fitted[id(subject)] = subject
        return self.arrays.load(reference)

    def keep_picks(self, picks: Picks) -> str:
        """Put picks in the array store, and return their reference."""
        # All NaNs are made the same, so that equal picks have equal references.
        time, sd = (np.where(np.isnan(values), np.nan, values) for values in (picks.time, picks.sd))
        return self.arrays.keep({"status": picks.status.astype(np.uint8), "time": time, "sd": sd})

    def tables(self) -> Tables:
        """A shallow copy of all the tables. Picks that were changed one by one are first put in arrays."""
        for gather in list(self._marked):
            self._tables["picks"] = {**self._tables["picks"], gather: self.keep_picks(self._marked[gather])}
            del self._marked[gather]
        return dict(self._tables)

    def allows(self, change: Change) -> bool:
        """Whether what the change replaces is still there."""
        if isinstance(change, Mark):
            picks = self.picks(change.gather) if change.gather in self.gathers else Picks.empty(0)
            return 0 <= change.trace < len(picks) and stored_pick(picks[change.trace]) == change.before
        return bool(plain(self.tables()[change.table].get(change.name)) == change.before)

    def apply(self, change: Change) -> None:
        """Make one change in memory. A pick for a gather or a trace that does not exist is ignored."""
        if isinstance(change, Mark):
            if change.gather in self.gathers and 0 <= change.trace < len(picks := self.picks(change.gather)):
                status, time, sd = change.after
                pick = Pick(Status(status), math.nan if time is None else time, math.nan if sd is None else sd)
                self._marked[change.gather] = picks.with_pick(change.trace, pick)
            return
        # A new dict each time, as another thread may be reading the old one.
        records = dict(self._tables[change.table])
        if change.after is None:
            records.pop(change.name, None)
        else:
            records[change.name] = msgspec.convert(change.after, RECORDS[change.table])
        self._tables[change.table] = records
        if change.table == "picks":
            self._marked.pop(change.name, None)


def replayed(entries: Iterable[Entry], arrays: ArrayStore) -> State:
    """Rebuild a project's state from journal entries alone.

    Where an edit's array of picks is lost, each trace keeps the pick that it had before, and later single picks count.
    """
    state = State({table: {} for table in RECORDS}, arrays)
    for entry in entries:
        lost = [change.name for change in entry.changes if isinstance(change, Put) and _is_lost(change, arrays)]
        before = State(state.tables(), arrays) if lost else state
        for change in entry.changes:
            with suppress(InputError):
                state.apply(change)
        # An edit that renames or merges gathers moves picks between the gathers that it removes and those it writes.
        removed = [name for name in before.gathers if name not in state.gathers]
        for name in lost:
            state.apply(Put("picks", name, None, None))
            with suppress(InputError):
                state.apply(
                    Put("picks", name, None, state.keep_picks(_earlier_picks(before, [name, *removed], state, name)))
                )
    return state


def _is_lost(change: Put, arrays: ArrayStore) -> bool:
    try:
        return change.table == "picks" and bool(change.after) and not arrays.load(change.after)
    except InputError:
        return True


def _earlier_picks(before: State, names: list[str], after: State, gather: str) -> Picks:
    """The picks that a gather's traces had in the earlier gathers of these `names`, or else a table's own times."""
    arrays = after.arrays_of(after.gathers[gather])
    picks = after.no_picks(gather)
    if "time" in arrays:
        picks = picks.with_times(np.ones(len(picks), bool), arrays["time"], picks.sd, Status.MANUAL)
    for name in (name for name in names if name in before.gathers):
        earlier = before.picks(name)
        index = matching_traces(before.arrays_of(before.gathers[name]), arrays)
        picks = picks.taking(earlier, np.where(earlier.status > 0, index, -1))
    return picks

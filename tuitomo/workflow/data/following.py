"""Keeping all that names a trace on that trace, when a gather's traces are renumbered or its file is corrected."""

from typing import Any, TypeVar

import numpy as np
from msgspec.structs import replace

from tuitomo.store.arrays import matching_traces
from tuitomo.store.records import AdoptedRecord, AmplitudeRecord, CorrectionRecord, PruneRecord
from tuitomo.survey.arrays import Ints
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.survey.stations import Stations
from tuitomo.workflow.data.gather import Gather

Value = TypeVar("Value")


def followed(old: Gather, new: Gather, index: Ints) -> tuple[PruneRecord, CorrectionRecord, AmplitudeRecord | None]:
    """The pruning, corrections and amplitude settings of `old`, for `new`.

    `index` gives each old trace's place in `new`, or -1 if it is gone.
    """
    prune = old.record.prune
    corrections = old.record.corrections
    pruned: dict[str, Any] = {}
    shifts: dict[str, Any] = {}
    moves: dict[str, Any] = {}
    for name, before, after in zip(("tx", "rx"), old.sides, new.sides, strict=True):
        dropped = [(label, None) for label in getattr(prune, f"{name}_stations")]
        pruned[f"{name}_stations"] = [label for label, _ in _at_stations(dropped, before, after, index)]
        shifts[f"{name}_shifts"] = _at_stations(getattr(corrections, f"{name}_shifts"), before, after, index)
        moves[f"{name}_moves"] = _at_stations(getattr(corrections.adopted, f"{name}_moves"), before, after, index)

    place = {trace: at for trace, at in enumerate(index.tolist()) if at >= 0}
    pruned["traces"] = sorted(place[trace - 1] + 1 for trace in prune.traces if trace - 1 in place)
    if amplitudes := old.project.amplitudes.get(old.name):
        windows = [(place[trace], start, end) for trace, start, end in amplitudes.windows if trace in place]
        amplitudes = replace(amplitudes, windows=windows)
    return (
        replace(prune, **pruned),
        replace(corrections, adopted=replace(corrections.adopted, **moves), **shifts),
        amplitudes,
    )


def _at_stations(
    rows: list[tuple[float, Value]], old: Stations, new: Stations, index: Ints
) -> list[tuple[float, Value]]:
    """Rows of a station's label and a value, under the labels that those stations' traces now have.

    A station that was shot again has none of its old traces, and is found by its place.
    """
    moved = []
    for label, value in rows:
        if (station := old.find(label)) is None:
            continue
        traces = index[(old.number == station) & (index >= 0)]
        if len(traces):
            now = int(np.bincount(new.number[traces]).argmax())
        else:
            gaps = np.linalg.norm(new.points - old.points[station], axis=1)
            now = int(gaps.argmin())
            if np.linalg.norm(old.points - new.points[now], axis=1).argmin() != station:
                continue
        moved.append((label if new.find(label) == now else float(new.labels[now]), value))
    return moved


def carry_edits(old: Gather, new: Gather, progress: Progress) -> None:
    """Give `new`, which came from a corrected file, the user's picks and edits of `old`, on the traces that they share.

    Errors that were adopted are left behind if the positions have changed, as that may be what was corrected.
    """
    index = matching_traces(old.arrays, new.arrays)
    prune, corrections, amplitudes = followed(old, new, index)
    shared = index >= 0
    moved = not all(np.allclose(was[shared], now[index[shared]]) for was, now in zip(old.ends, new.ends, strict=True))
    if moved and corrections.adopted != AdoptedRecord():
        corrections = replace(corrections, adopted=AdoptedRecord())
        progress.warn(f"The positions of {new.name} have changed, so the errors that were adopted are dropped.")

    picks = old.picks
    if old.dt:
        wanted, by_hand = picks.status > 0, picks.decided
    else:  # a table's picks are its own times, but for those that the user has changed
        wanted = by_hand = ~np.isclose(picks.time, old.arrays["time"], 1e-12, 0, equal_nan=True)
    lost = {"manual picks": by_hand, "automatic picks": wanted & ~by_hand, "pruned traces": ~old.kept}
    if counts := [f"{count} {kind}" for kind, mask in lost.items() if (count := np.count_nonzero(mask & ~shared))]:
        progress.warn(f"{new.record.source} has changed, and {', '.join(counts)} are of traces that it no longer has.")
    wanted = wanted & (by_hand | (new.picks.status[index] != Status.DEAD))
    if old.dt and new.dt:
        picks = type(picks)(picks.status, picks.time * (new.dt / old.dt), picks.sd * (new.dt / old.dt))

    kept = {name: getattr(old.record, name) for name in ("sd_factor", "time_factor", "steering")}
    record = replace(new.record, prune=prune, corrections=corrections, date=new.record.date or old.record.date, **kept)
    new.project.commit(
        f"Carry the edits of {old.name}",
        gathers={new.name: record},
        picks={new.name: new.picks.taking(picks, np.where(wanted, index, -1))},
        amplitudes={new.name: amplitudes},
    )

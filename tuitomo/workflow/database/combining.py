"""Merging two gathers, and copying one from another project."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from tuitomo.store.project import Project
from tuitomo.store.records import ClockRecord, CorrectionRecord, PruneRecord
from tuitomo.survey.arrays import Array
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Picks
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import MAX_SURVEY_DAYS, days_apart, of_one_length
from tuitomo.survey.stations import station_tolerance
from tuitomo.workflow.data.following import followed
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.data.names import free_name, needs, with_names
from tuitomo.workflow.database.holes import add_hole
from tuitomo.workflow.database.records import shot_runs


def merge(project: Project, name: str, later: str, progress: Progress) -> int:
    """Append the traces of `later` to the gather `name`, and return how many old traces they replace.

    A fan that `later` shot again replaces the old one. Each trace keeps its pick, its pruning, its amplitude window,
    and the time zero and drift of its own acquisition.
    """
    base = Gather.of(project, name)
    extra = Gather.of(project, later)
    _check_mergeable(base, extra)
    if min(days_apart(base.dates, extra.dates), default=0) > MAX_SURVEY_DAYS:
        dates = f"{base.dates[0]} and {extra.dates[0]}"
        progress.warn(f"Surveys of {dates} are merged as one. `tuitomo timelapse` compares them.")
    stays = np.ones(len(base), bool)
    tolerance = station_tolerance(base.depths[0]) if base.depths else 1e-3
    for station in np.unique(extra.ends[0], axis=0):
        stays &= np.linalg.norm(base.ends[0] - station, axis=1) > tolerance

    def per_trace(gather: Gather, first_clock: int) -> dict[str, Array]:
        clock = gather.arrays.get("clock", np.zeros(len(gather), int)) + first_clock
        pick_arrays = {f"pick_{key}": values for key, values in vars(gather.picks).items()}
        defaults = {
            key: np.full(len(gather), value)
            for key, value in (("lag", 0.0), ("gain", 1.0))
            if key in (*base.arrays, *extra.arrays)
        }
        return {**defaults, **gather.arrays, "clock": clock, "elapsed": gather.elapsed, **pick_arrays}

    first = per_trace(base, 0)
    second = per_trace(extra, len(base.record.merged) + 1)
    arrays = {
        key: (of_one_length if key == "samples" else np.concatenate)([first[key][stays], second[key]]) for key in first
    }
    picks = Picks(*(arrays.pop(f"pick_{key}") for key in ("status", "time", "sd")))
    clock = ClockRecord(**{field: getattr(extra.record, field) for field in ClockRecord.__struct_fields__})
    record = replace(
        base.record,
        source=f"{base.record.source} + {extra.record.source}",
        data=project.arrays.keep(arrays),
        stack=base.record.stack or extra.record.stack,
        merged=[*base.record.merged, clock, *extra.record.merged],
    )

    merged = Gather(project, name, record)
    index = np.where(stays, np.cumsum(stays) - 1, -1)
    prune, corrections, amplitudes = followed(base, merged, index)
    later_prune, _, later_amplitudes = followed(extra, merged, np.count_nonzero(stays) + np.arange(len(extra)))
    if later_amplitudes and later_amplitudes.windows:
        windows = [*(amplitudes.windows if amplitudes else []), *later_amplitudes.windows]
        amplitudes = replace(amplitudes or later_amplitudes, windows=windows)
    record = replace(record, prune=replace(prune, traces=prune.traces + later_prune.traces), corrections=corrections)
    if base.record.shots or extra.record.shots:
        shot, channel = (np.append(old[stays], new) for old, new in zip(base.shots, extra.shots, strict=True))
        record = replace(record, shots=shot_runs(shot, channel))

    panels = {
        other: replace(
            panel, members=list(dict.fromkeys(name if member == later else member for member in panel.members))
        )
        for other, panel in project.panels.items()
    }
    project.commit(
        f"Merge {later} into {name}",
        amplitudes={name: amplitudes, later: None},
        gathers={name: record, later: None},
        picks={name: picks, later: None},
        panels=panels,
    )
    return int(np.count_nonzero(~stays))


def _check_mergeable(base: Gather, extra: Gather) -> None:
    """Refuse gathers that differ in geometry or sampling, or a merge that would lose the edits of `extra`."""
    if base.name == extra.name or "air" in (base.record.mode, extra.record.mode):
        raise InputError("A merge needs two different gathers, and neither an air shot")
    differences = [
        field.replace("_", " ")
        for field in ("mode", "tx_hole", "rx_hole", "tx_offset", "rx_offset", "time_unit", "wave")
        if getattr(base.record, field) != getattr(extra.record, field)
    ]
    if not np.isclose(base.dt, extra.dt, 1e-6, 0):
        differences.append("sampling")
    if ("component" in base.arrays) != ("component" in extra.arrays):
        differences.append("components")
    own = {
        "pruning": (replace(extra.record.prune, traces=[]), (PruneRecord(), replace(base.record.prune, traces=[]))),
        "corrections": (extra.record.corrections, (CorrectionRecord(), base.record.corrections)),
        "sd factor": (extra.record.sd_factor, (base.record.sd_factor,)),
    }
    for what, (value, allowed) in own.items():
        if value not in allowed:
            cause = f"{extra.name} has its own {what}, which a merge would lose"
            raise InputError(cause, f"Lift that, or give {base.name} the same; then merge")
    if differences:
        raise InputError(
            f"{base.name} and {extra.name} differ in {differences[0]}", "Invert them together in a panel instead"
        )


def copy_gathers(project: Project, source: Project, names: Sequence[str]) -> list[str]:
    """Copy gathers from another project, with their picks, holes and air shots. Returns their new names."""
    copied = {"": ""}  # new names by old; the empty one stands for no hole or air shot

    def bring(draft: Project, name: str) -> str:
        if name in source.holes:
            copied[name] = add_hole(draft, name, source.holes[name])
        elif name not in copied:
            gather = Gather.of(source, name)
            copied[name] = name  # so that a record which names itself cannot loop
            for needed in needs(gather.record):
                bring(draft, needed)
            record = with_names(gather.record, copied.__getitem__)
            new = free_name(draft, name, lambda other: record.mode == "air" and draft.gathers.get(other) == record)
            copied[name] = new
            if new not in draft.gathers:
                draft.arrays.keep(gather.arrays)
                amplitudes = source.amplitudes.get(name)
                if amplitudes:
                    amplitudes = replace(amplitudes, paths="auto")  # a run that it names is not copied
                draft.commit("", gathers={new: record}, picks={new: gather.picks}, amplitudes={new: amplitudes})
        return copied[name]

    with project.draft(f"Copy {', '.join(names)}") as draft:
        draft.commit("", sources={**source.sources, **draft.sources})
        return [bring(draft, Gather.of(source, name).name) for name in names]

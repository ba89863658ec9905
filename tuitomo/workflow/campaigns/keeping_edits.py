"""Keeping a user's edits to a job's gathers when the job is run again, and dropping what has left the recipe."""

import numpy as np
from msgspec.structs import replace

from tuitomo.store.project import Project
from tuitomo.survey.picks import Picks
from tuitomo.survey.progress import Progress
from tuitomo.workflow.campaigns.recipe import Job
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.database.importing import import_files
from tuitomo.workflow.database.records import USER_EDITED_FIELDS


def reset_geometry(draft: Project, job: Job, names: list[str]) -> None:
    """Give these gathers the time zero, offsets and air shots that a fresh import of the job would.

    An import leaves what it is not told as it was, but a key that has left the recipe must stop counting.
    """
    fresh = Project()
    for name, twin in zip(names, import_files(fresh, job.files, job.geometry, Progress()), strict=True):
        record = draft.gathers[name]
        clean = fresh.gathers[twin]
        changes = {key: getattr(clean, key) for key in ("t0", "drift", "tx_offset", "rx_offset")}
        changes |= {key: "" for key in ("air_before", "air_after") if not getattr(clean, key)}
        draft.commit("Reset", gathers={name: replace(record, **changes)})


def keep_edits(draft: Project, earlier: list[str], names: list[str], progress: Progress) -> None:
    """Carry the user's edits from a job's `earlier` gathers to those that replace them among `names`.

    A file that has changed is a new gather. It takes the old one's pruning and corrections, and the manual picks of the
    traces that are the same.
    """
    # The replaced gathers, by the file that each came from.
    replaced = {draft.gathers[name].source: name for name in earlier if name in draft.gathers and name not in names}
    for new in (Gather.of(draft, name) for name in names if name not in earlier):
        if new.record.source not in replaced:
            continue
        old = Gather.of(draft, replaced[new.record.source])
        picks = new.picks
        if old.dt and new.dt:
            row_of_samples = {trace.tobytes(): row for row, trace in enumerate(new.samples)}
            decided = np.flatnonzero(old.picks.decided).tolist()
            old_trace_of_row = {
                row: trace for trace in decided if (row := row_of_samples.get(old.samples[trace].tobytes())) is not None
            }
            picks = Picks(picks.status.copy(), picks.time.copy(), picks.sd.copy())
            for row, trace in old_trace_of_row.items():
                picks.status[row], picks.time[row], picks.sd[row] = old.picks[trace]
            if lost := len(decided) - len(old_trace_of_row):
                progress.warn(
                    f"{new.record.source} has changed, and {lost} manual picks are left behind in {old.name}."
                )
        edits = {key: getattr(old.record, key) for key in USER_EDITED_FIELDS if key != "date" or not new.record.date}
        draft.commit("Carry", gathers={new.name: replace(new.record, **edits)}, picks={new.name: picks})

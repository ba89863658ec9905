"""Keeping a user's edits to a job's gathers when the job is run again, and dropping what has left the recipe."""

from msgspec.structs import replace

from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.workflow.campaigns.recipe import Job
from tuitomo.workflow.data.following import carry_edits
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.database.importing import import_files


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

    A file that has changed is a new gather. It takes the old one's pruning and corrections, and the picks of the
    traces that are the same.
    """
    # The replaced gathers, by the file that each came from.
    replaced = {draft.gathers[name].source: name for name in earlier if name in draft.gathers and name not in names}
    for new in (Gather.of(draft, name) for name in names if name not in earlier):
        if new.record.source in replaced:
            carry_edits(Gather.of(draft, replaced[new.record.source]), new, progress)

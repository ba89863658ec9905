"""The tasks that executors run. They read no project from disk, and all that they take and give can be pickled."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from tuitomo.store.project import Parcel, Project
from tuitomo.store.state import differences
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Notes, Progress
from tuitomo.workflow.campaigns.recipe import Job
from tuitomo.workflow.campaigns.staging import Staged
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.inversion.quick import with_rays
from tuitomo.workflow.picking.automatic import pick_gather
from tuitomo.workflow.timelapse.invert import invert_series

if TYPE_CHECKING:
    from tuitomo.engine.inversion.core.posterior import Posterior

Task = Callable[[Progress], Any]


@dataclass(frozen=True)
class Reply:
    """A task's value and its warnings. If it refused its input, `refusal` holds the message instead."""

    value: Any
    warnings: list[str]
    refusal: str = ""


@dataclass(frozen=True)
class Inverted:
    """The `changes` that a task made to the project, and the name of its `run`, which a time-lapse has not.

    `posterior` is there if the run's simulations are still to be made.
    """

    changes: Parcel
    run: str | None = None
    posterior: "Posterior | None" = None


def single_threaded() -> Any:
    """Limit BLAS to one thread, as more would change its rounding.

    The limit applies at once. If the result is used as a context manager, leaving it lifts the limit.
    """
    import scipy.linalg  # noqa: F401 - it loads a second BLAS, which must be there to be limited

    return threadpool_limits(1)


def perform(task: Task, listener: Progress | None = None) -> Reply:
    """Run a task with BLAS on one thread, and collect its warnings and any refusal in the reply."""
    single_threaded()  # and left so, as other tasks run beside this one
    notes = Notes(listener)
    try:
        return Reply(task(notes), notes.messages)
    except InputError as error:
        return Reply(None, notes.messages, str(error))


def pick_and_invert(parcel: Parcel, job: Job, staged: Staged, to_pick: list[str], progress: Progress) -> Inverted:
    """Do a job's work on a project in memory that is made from the `parcel`. Simulations are deferred."""
    project = Project()
    deferred = list["Posterior"]()
    project.overlay("Arrive", parcel)
    for name in to_pick:
        pick_gather(project, name, job.picking, progress, job.inversion.threads)
    if job.lapse:
        invert_series(project, staged.names, job.lapse, progress)
        return Inverted(project.parcel(differences(parcel.tables, project.tables())))

    # The model files come as bytes, since a worker may not see the user's folders. The run records their true paths.
    given = {key: getattr(job.inversion, key) for key in staged.models}
    with tempfile.TemporaryDirectory() as folder:
        local_files = {key: Path(folder, key + Path(text).suffix) for key, text in given.items()}
        for key, file in local_files.items():
            file.write_bytes(staged.models[key])
        settings = replace(job.inversion, **{key: str(file) for key, file in local_files.items()})
        run = invert(
            project, staged.names, with_rays(project, staged.names, settings, progress), progress, defer=deferred.append
        )
    stored = {key: value for key, value in (run.record.settings | given).items() if key != "threads"}
    project.commit("Name the files", runs={run.name: replace(run.record, settings=stored)})
    return Inverted(project.parcel(differences(parcel.tables, project.tables())), run.name, *deferred)

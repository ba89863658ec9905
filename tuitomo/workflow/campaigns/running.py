"""Running a recipe's jobs side by side, each to a project and a model of its own."""

from collections import Counter
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec

from tuitomo.store.project import Project
from tuitomo.survey.errors import Cancelled, InputError
from tuitomo.survey.progress import Notes, Progress
from tuitomo.survey.system import cannot_write
from tuitomo.workflow.campaigns.executors import Executor, cluster_executor, local_executor
from tuitomo.workflow.campaigns.recipe import SUMMARY, Job, Recipe
from tuitomo.workflow.campaigns.staging import (
    MODEL,
    PICKS,
    RESULT,
    Staged,
    earlier_result,
    fingerprint,
    geometry_facts,
    output_digests,
    read_json,
    stage,
)
from tuitomo.workflow.campaigns.tasks import pick_and_invert, single_threaded
from tuitomo.workflow.common.failures import as_input_error
from tuitomo.workflow.common.outputs import check_output, overwriting, writing
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.database.exporting import export_table
from tuitomo.workflow.inversion.uncertainty import add_simulations
from tuitomo.workflow.petrophysics.epochs import Epochs
from tuitomo.workflow.petrophysics.properties import PetrophysicalProperties
from tuitomo.workflow.petrophysics.rock import RockSettings
from tuitomo.workflow.results.facts import describe_run
from tuitomo.workflow.results.model_export import export_model
from tuitomo.workflow.results.runs import Run
from tuitomo.workflow.results.series import Series


class CampaignSettings(Settings, frozen=True, kw_only=True):
    """Where a recipe's jobs run, and whether those that are up to date run again."""

    threads: Annotated[int | None, about("tasks at once; one for each core if not given", "N", low=1, high=1024)] = None
    scheduler: Annotated[str | None, about("of a dask.distributed cluster, which then does the work", "ADDRESS")] = None
    force: Annotated[bool, about("do the jobs that are up to date as well")] = False


@dataclass(frozen=True)
class Outcome:
    """How one job ended; `current` means that it was already up to date.

    `message` tells the fit, or what went wrong. `result` is the content of the job's result file.
    """

    name: str
    status: Literal["done", "current", "failed"]
    message: str
    result: dict[str, Any] = field(default_factory=dict)

    @property
    def facts(self) -> dict[str, Any]:
        """The job's entry in the campaign's summary."""
        return {"name": self.name, "status": self.status, **self.result, "message": self.message}


class _SilentProgress(Progress):
    """Passes on cancellation but shows nothing, as many jobs run at once."""

    def __init__(self, outer: Progress) -> None:
        super().__init__()
        self._outer = outer

    def check(self) -> None:
        super().check()
        self._outer.check()


def run_recipe(recipe: Recipe, settings: CampaignSettings, progress: Progress) -> list[Outcome]:
    """Run the jobs, write the summary, and return their outcomes in the recipe's order.

    A job that fails leaves the others alone.
    """
    stopping = _SilentProgress(progress)
    futures = dict[str, Future[Outcome]]()
    chosen_executor = (
        cluster_executor(settings.scheduler, progress) if settings.scheduler else local_executor(settings.threads)
    )
    with single_threaded(), chosen_executor as executor, ThreadPoolExecutor(len(recipe.jobs)) as drivers:
        try:
            recipe.output.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise cannot_write(recipe.output, error) from None
        try:
            waiting = sorted(recipe.jobs, key=lambda job: bool(job.baseline))  # a repeat waits for its baseline
            while (unfinished := [future for future in futures.values() if not future.done()]) or waiting:
                for _ in range(min(executor.size() - len(unfinished), len(waiting))):  # workers may join at any time
                    job = waiting.pop(0)
                    work = partial(_run_job, job, recipe.output, executor, settings.force, Notes(stopping))
                    futures[job.name] = drivers.submit(
                        copy_context().run, _guarded, job, work, futures.get(job.baseline or "")
                    )
                    unfinished.append(futures[job.name])
                done = len(futures) - len(wait(unfinished, 0.2, FIRST_COMPLETED).not_done)
                running = ", ".join(name for name, future in futures.items() if future.running())
                progress.report(f"{done} of {len(recipe.jobs)} jobs; now {running}", done / len(recipe.jobs))
            outcomes = [futures[job.name].result() for job in recipe.jobs]
        except (Cancelled, KeyboardInterrupt) as stop:
            raise type(stop)("The jobs that were finished are kept, and the next run goes on from there.") from None
        finally:
            stopping.cancel()
    for folder in (recipe.output / outcome.name for outcome in outcomes if outcome.status == "failed"):
        _remove_outputs(folder)
    _write_json(recipe.output / SUMMARY, {"jobs": [outcome.facts for outcome in outcomes]}, "jobs")
    return outcomes


def _remove_outputs(folder: Path) -> None:
    """Delete the unedited files that a failed job wrote earlier, so that no script takes them for its result.

    Its project still holds the earlier model.
    """
    with suppress(OSError, InputError), Project(folder) as project:
        written = {} if project.read_only else earlier_result(folder).get("files", {})
        for name, digest in output_digests(folder).items():
            if written.get(name) == digest:
                (folder / name).unlink()


def tally(outcomes: list[Outcome]) -> str:
    """The number of jobs of each status as text, such as '3 done, 1 failed'."""
    counts = Counter(outcome.status.replace("current", "up to date") for outcome in outcomes)
    return ", ".join(f"{count} {status}" for status, count in counts.items())


def _guarded(job: Job, work: partial[Outcome], baseline: Future[Outcome] | None) -> Outcome:
    """Wait for any baseline, do the work, and turn every error but a cancellation into a failed outcome."""
    try:
        if baseline and baseline.result().status == "failed":
            raise InputError(f"Its baseline, {job.baseline}, has failed")
        return work()
    except Cancelled:
        raise
    except CancelledError:
        return Outcome(job.name, "failed", "The cluster dropped it. Check the scheduler, and run the recipe again.")
    except Exception as error:  # nobody is watching, and the other jobs must go on
        return Outcome(job.name, "failed", str(as_input_error(error, "It")))


def _run_job(job: Job, output: Path, executor: Executor, force: bool, notes: Notes) -> Outcome:
    """Stage and run one job, unless it is up to date.

    The result file is written last, so that a job that was cut short is never taken for done.
    """
    notes.check()
    folder = output / job.name
    picking = msgspec.to_builtins(job.picking)
    earlier = earlier_result(folder)
    with Project(folder) as project:
        if job.project and project.exists and not earlier and not _made_by_job(project, job):
            raise InputError("this project was not made by the job", "Give the job another name", file=folder)
        with project.draft(_edit_label(job)) as draft:
            staged = stage(draft, job, output, earlier, notes)
            if not force and _is_up_to_date(draft, job, staged, folder, earlier):
                return Outcome(job.name, "current", str(earlier.get("message")), earlier)
            # The job's own record of its files holds on any machine, and for any user.
            unedited = {
                name for name, digest in output_digests(folder).items() if earlier.get("files", {}).get(name) == digest
            }
            for name, kind in ((PICKS, "picks"), (MODEL, "map" if job.lapse else "model")) if folder.is_dir() else ():
                with overwriting(name in unedited):
                    check_output(folder / name, kind, draft)
            picked = earlier.get("own", []) if earlier.get("picking") == picking else []
            to_pick = [name for name in staged.own if draft.gathers[name].dt and name not in picked]
            run = _compute(draft, job, staged, to_pick, executor, notes)
        with overwriting():
            result = _write_outputs(project, folder, job, staged, run, notes)
        result |= {"warnings": list(dict.fromkeys(notes.messages)), "picking": picking, "own": staged.own}
        result |= {"geometry": geometry_facts(job), "files": output_digests(folder)}
        result["fingerprint"] = fingerprint(project, job, staged)
        _write_json(folder / RESULT, result, "fingerprint")
    return Outcome(job.name, "done", result["message"], result)


def _is_up_to_date(draft: Project, job: Job, staged: Staged, folder: Path, earlier: dict[str, Any]) -> bool:
    """Whether the earlier results are all there, unedited, and were made from the same inputs."""
    files_intact = earlier.get("files") == output_digests(folder)
    stored = earlier.get("run") in draft.runs or bool(job.lapse and draft.series)
    return files_intact and stored and earlier.get("fingerprint") == fingerprint(draft, job, staged)


def _edit_label(job: Job) -> str:
    return f"Run the job {job.name}"


def _made_by_job(project: Project, job: Job) -> bool:
    """Whether the project's last edit was this job's."""
    return getattr(project.upcoming("undo"), "label", "") == _edit_label(job)


def _compute(
    draft: Project, job: Job, staged: Staged, to_pick: list[str], executor: Executor, notes: Notes
) -> str | None:
    """Have the executor pick, invert and simulate, and return the run's name; None for a time-lapse."""
    from tuitomo.engine.geostat.kriging import batches  # scipy is slow to import

    (inverted,) = executor.do([partial(pick_and_invert, draft.parcel(), job, staged, to_pick)], notes)
    draft.overlay("Take in the results", inverted.changes)
    if posterior := inverted.posterior:
        errors = executor.do([partial(posterior.errors, part) for part in batches(job.inversion.simulations)], notes)
        add_simulations(Run.of(draft, inverted.run), posterior, errors)
    return inverted.run


def _write_outputs(
    project: Project, folder: Path, job: Job, staged: Staged, name: str | None, notes: Notes
) -> dict[str, Any]:
    """Export the picks and the model of the run `name`, or of the time-lapse, and return the facts about it."""
    if staged.own:
        export_table([Gather.of(project, own) for own in staged.own], folder / PICKS)
    if name:
        run = Run.of(project, name)
        export_model(run, folder / MODEL, notes, job.output)
        return describe_run(run) | {
            "message": f"{run.record.rays} rays fit to {run.quantity.format_data(run.rms)} RMS."
        }
    series = Series.of(project, staged.names[0])
    rock = RockSettings.of(project) if job.rock == RockSettings() else job.rock
    last_date = len(series.record.surveys) - 1
    PetrophysicalProperties(Epochs.of_series(series), rock).export(project, folder / MODEL, last_date, notes)
    share = series.facts["repeats"][-1]["velocity"]["significant_percent"]
    return series.facts | {"message": f"The velocity has changed in {share:.0f} % of the cells."}


def _write_json(out: Path, facts: dict[str, Any], own_key: str) -> None:
    """Write the facts as indented JSON, with null for NaN. An earlier file that has `own_key` is a campaign's own."""
    text = msgspec.json.format(msgspec.json.encode(facts, enc_hook=lambda value: value.item())) + b"\n"
    with overwriting(own_key in read_json(out)), writing(out, "result") as draft:
        draft.write_bytes(text)

"""A recipe's jobs, each to a project and a model of its own."""

from collections import Counter
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec

from tuitomo.formats.files import write_text
from tuitomo.store.disk import cannot_write
from tuitomo.store.project import Project
from tuitomo.survey.errors import Cancelled, InputError
from tuitomo.survey.progress import Notes, Progress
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
    stage,
)
from tuitomo.workflow.campaigns.tasks import pick_and_invert, single_threaded
from tuitomo.workflow.common.failures import as_input_error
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
    threads: Annotated[int | None, about("tasks at once; one for each core if not given", "N", low=1, high=1024)] = None
    scheduler: Annotated[str | None, about("of a dask.distributed cluster, which then does the work", "ADDRESS")] = None
    force: Annotated[bool, about("do the jobs that are up to date as well")] = False


@dataclass(frozen=True)
class Outcome:
    """`message` is the fit, or what went wrong."""

    name: str
    status: Literal["done", "current", "failed"]
    message: str
    result: dict[str, Any] = field(default_factory=dict)

    @property
    def facts(self) -> dict[str, Any]:
        return {"name": self.name, "status": self.status, **self.result, "message": self.message}


class _Stopping(Progress):
    """Silent, as many jobs run at once."""

    def __init__(self, outer: Progress) -> None:
        super().__init__()
        self._outer = outer

    def check(self) -> None:
        super().check()
        self._outer.check()


def run_recipe(recipe: Recipe, settings: CampaignSettings, progress: Progress) -> list[Outcome]:
    """In the recipe's order. A job that fails leaves the others alone."""
    stopping = _Stopping(progress)
    futures = dict[str, Future[Outcome]]()
    chosen_executor = (
        cluster_executor(settings.scheduler, progress) if settings.scheduler else local_executor(settings.threads)
    )
    with single_threaded(), chosen_executor as executor, ThreadPoolExecutor(executor.size) as drivers:
        try:
            recipe.output.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise cannot_write(recipe.output, error) from None
        try:
            for job in sorted(recipe.jobs, key=lambda job: bool(job.baseline)):  # a repeat waits for its baseline
                work = partial(_drive, job, recipe.output, executor, settings.force, Notes(stopping))
                futures[job.name] = drivers.submit(_guarded, job, work, futures.get(job.baseline or ""))
            while left := wait(futures.values(), 0.2).not_done:
                now = ", ".join(name for name, future in futures.items() if future.running())
                progress.report(
                    f"{len(futures) - len(left)} of {len(futures)} jobs; now {now}", 1 - len(left) / len(futures)
                )
            outcomes = [futures[job.name].result() for job in recipe.jobs]
        except (Cancelled, KeyboardInterrupt) as stop:
            raise type(stop)("The jobs that were finished are kept, and the next run goes on from there.") from None
        finally:
            stopping.cancel()
    for folder in (recipe.output / outcome.name for outcome in outcomes if outcome.status == "failed"):
        _withdraw(folder)
    write_text(recipe.output / SUMMARY, _as_json({"jobs": [outcome.facts for outcome in outcomes]}))
    return outcomes


def _withdraw(folder: Path) -> None:
    """A script must not take an earlier model for that of a job that has failed. Its project still holds it."""
    with suppress(OSError, InputError), Project(folder) as project:
        written = {} if project.read_only else earlier_result(folder).get("files", {})
        for name, digest in output_digests(folder).items():
            if written.get(name) == digest:
                (folder / name).unlink()


def tally(outcomes: list[Outcome]) -> str:
    counts = Counter(outcome.status.replace("current", "up to date") for outcome in outcomes)
    return ", ".join(f"{count} {status}" for status, count in counts.items())


def _guarded(job: Job, work: partial[Outcome], baseline: Future[Outcome] | None) -> Outcome:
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


def _drive(job: Job, output: Path, executor: Executor, force: bool, notes: Notes) -> Outcome:
    """The result is written last, so a job that was cut short is never taken for done."""
    notes.check()
    folder = output / job.name
    picking = msgspec.to_builtins(job.picking)
    earlier = earlier_result(folder)
    with Project(folder) as project:
        if job.project and project.exists and not earlier and not _ours(project, job):
            raise InputError("this project was not made by the job", "Give the job another name", file=folder)
        with project.draft(_label(job)) as draft:
            staged = stage(draft, job, output, earlier, notes)
            there = earlier.get("files") == output_digests(folder) and (
                earlier.get("run") in draft.runs or bool(job.lapse and draft.series)
            )
            if there and not force and earlier.get("fingerprint") == fingerprint(draft, job, staged):
                return Outcome(job.name, "current", str(earlier.get("message")), earlier)
            picked = earlier.get("own", []) if earlier.get("picking") == picking else []
            to_pick = [name for name in staged.own if draft.gathers[name].dt and name not in picked]
            run = _work(draft, job, staged, to_pick, executor, notes)
        result = _written(project, folder, job, staged, run, notes)
        result |= {"warnings": list(dict.fromkeys(notes.messages)), "picking": picking, "own": staged.own}
        result |= {"geometry": geometry_facts(job), "files": output_digests(folder)}
        write_text(folder / RESULT, _as_json(result := result | {"fingerprint": fingerprint(project, job, staged)}))
    return Outcome(job.name, "done", result["message"], result)


def _label(job: Job) -> str:
    return f"Run the job {job.name}"


def _ours(project: Project, job: Job) -> bool:
    return getattr(project.upcoming("undo"), "label", "") == _label(job)


def _work(draft: Project, job: Job, staged: Staged, to_pick: list[str], executor: Executor, notes: Notes) -> str | None:
    from tuitomo.engine.geostat.kriging import batches  # scipy is slow to import

    (inverted,) = executor.do([partial(pick_and_invert, draft.parcel(), job, staged, to_pick)], notes)
    draft.overlay("Take in the results", inverted.changes)
    if posterior := inverted.posterior:
        errors = executor.do([partial(posterior.errors, part) for part in batches(job.inversion.simulations)], notes)
        add_simulations(Run.of(draft, inverted.run), posterior, errors)
    return inverted.run


def _written(
    project: Project, folder: Path, job: Job, staged: Staged, name: str | None, notes: Notes
) -> dict[str, Any]:
    if staged.own:
        export_table([Gather.of(project, own) for own in staged.own], folder / PICKS)
    if name:
        export_model(run := Run.of(project, name), folder / MODEL, notes, job.output)
        return describe_run(run) | {
            "message": f"{run.record.rays} rays fit to {run.quantity.format_data(run.rms)} RMS."
        }
    series = Series.of(project, staged.names[0])
    rock = RockSettings.of(project) if job.rock == RockSettings() else job.rock
    PetrophysicalProperties(Epochs.of_series(series), rock).export(
        folder / MODEL, len(series.record.surveys) - 1, notes
    )
    share = series.facts["repeats"][-1]["velocity"]["significant_percent"]
    return series.facts | {"message": f"The velocity has changed in {share:.0f} % of the cells."}


def _as_json(facts: dict[str, Any]) -> str:
    """With null for NaN."""
    return msgspec.json.format(msgspec.json.encode(facts, enc_hook=lambda value: value.item())).decode() + "\n"

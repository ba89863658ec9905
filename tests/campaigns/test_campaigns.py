"""Recipes: their jobs, resuming and skipping, and a real cluster."""

import json
import os
import shutil
import socket
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest

from tests.support import lapse
from tests.support.cluster import cluster, until
from tests.support.driving import running
from tests.support.field import SIX, geometry_of
from tests.support.surveys import layered_table
from tuitomo.store.project import Project
from tuitomo.survey.errors import Cancelled, InputError
from tuitomo.survey.picks import Pick, Status
from tuitomo.survey.progress import Progress
from tuitomo.workflow.campaigns import executors as crews
from tuitomo.workflow.campaigns.recipe import read_recipe
from tuitomo.workflow.campaigns.running import CampaignSettings, run_recipe
from tuitomo.workflow.results.runs import Run

LINES = '[defaults]\nmethod = "sirt"\n[[job]]\nfiles = "lines/*.csv"\neach = true\n'
MIXED = """
[[job]]
files = "before.csv"
simulations = 150
seed = 7
realisations = true
[[job]]
files = "after.csv"
baseline = "before"
[[job]]
name = "tilted"
files = "lines/a.csv"
anisotropy = "tilted"
simulations = 4
start = "start.csv"
[[job]]
files = "lines/empty.csv"
"""


def recipe(text, name="r.toml"):
    Path(name).write_text(text)
    return name


def statuses(tuitomo, *words):
    status, out, err = tuitomo.raw("run", *words, "--json")
    jobs = {job["name"]: job["status"] for job in json.loads(out)["jobs"]}
    assert status == 2 * ("failed" in jobs.values()), err
    return jobs


def columns(path):
    return np.genfromtxt(path, delimiter=",", names=True)


@pytest.fixture
def lines():
    Path("lines").mkdir()
    return [layered_table(Path(f"lines/{name}.csv"), (0, 0, -number)) for number, name in enumerate("abc")]


def test_a_bad_file_stops_nothing_and_only_what_has_changed_is_done_again(tuitomo, lines):
    lines[1].write_text("nonsense")
    assert statuses(tuitomo, recipe(LINES)) == {"a": "done", "b": "failed", "c": "done"}
    assert "b.csv" in json.loads(Path("r-results/summary.json").read_text())["jobs"][1]["message"]
    tuitomo("quick", lines[0], "--method", "sirt", "--model", "m.csv")
    assert Path("r-results/a/model.csv").read_text() == Path("m.csv").read_text()

    layered_table(lines[1])
    layered_table(lines[0], (0, 0, 0))  # written again, but the same
    assert statuses(tuitomo, "r.toml") == {"a": "current", "b": "done", "c": "current"}
    layered_table(lines[2], (1, 0, 0))
    Path("r-results/b/model.csv").unlink()
    assert statuses(tuitomo, "r.toml") == {"a": "current", "b": "done", "c": "done"}
    assert columns("r-results/c/model.csv")["x"].min() > 1
    assert set(statuses(tuitomo, recipe(LINES + "cell = 1")).values()) == {"done"}
    assert set(statuses(tuitomo, "r.toml", "--force").values()) == {"done"}


def test_it_goes_on_after_an_interruption_and_may_be_moved(tuitomo, lines, tmp_path, monkeypatch):
    class Stopped(Progress):
        def check(self):
            if Path("r-results/a/result.json").exists():
                raise Cancelled

    with pytest.raises(Cancelled, match="are kept"):
        run_recipe(read_recipe(Path(recipe(LINES))), CampaignSettings(threads=1), Stopped())
    assert statuses(tuitomo, "r.toml") == {"a": "current", "b": "done", "c": "done"}
    moved = shutil.copytree(".", tmp_path.with_name(tmp_path.name + " [moved]"))
    assert set(statuses(tuitomo, moved / "r.toml").values()) == {"current"}


@pytest.mark.slow
@pytest.mark.data("ramac-six-holes")
def test_real_waveforms_and_a_pick_that_is_corrected_in_the_results(tuitomo, field):
    settings = "".join(f"{key} = '{value}'\n" for key, value in geometry_of("t0302").items())
    text = f"[[job]]\nfiles = '{SIX}/t0302.*'\nproperty = 'attenuation'\nmethod = 'lsqr'\n{settings}"
    (job,) = tuitomo("run", recipe(text))["jobs"]
    assert job["median_attenuation_np_per_m"] == pytest.approx(1.3, abs=0.3)
    assert statuses(tuitomo, "r.toml") == {"t0302": "current"}
    trace = int(columns("r-results/t0302/picks.csv")["trace"][50])
    with Project(Path("r-results/t0302")) as project:
        project.mark("Pick", "t0302", trace - 1, Pick(Status.MANUAL, 61e-9, 1e-9))
    assert statuses(tuitomo, "r.toml") == {"t0302": "done"}
    assert columns("r-results/t0302/picks.csv")["raw_time_ns"][50] == 61


def test_a_key_that_is_removed_stops_counting_and_a_table_takes_no_default_time_zero(tuitomo, lines):
    jobs = "[defaults]\nt0 = 9\nmethod = 'sirt'\n[[job]]\nfiles = '**/a.csv'\n"
    fits = [tuitomo("run", recipe(jobs + more))["jobs"][0]["rms"] for more in ("", "t0 = 5", "")]
    assert fits[0] == fits[2] < 0.15 < fits[1]
    lines[0].write_text("nonsense")
    assert (statuses(tuitomo, "r.toml"), Path("r-results/a/model.csv").exists()) == ({"a": "failed"}, False)


def test_edits_follow_a_file_that_changes(tuitomo, sample):
    tuitomo("run", recipe(f"[[job]]\nname = 'a'\nfiles = '{sample}'\nseparation = 6\nt0 = 12\nmethod = 'sirt'"))
    Path("fix.dat").write_text("5 72.0 0.3\n576 70.0 0.3\n")
    tuitomo("pick", "r-results/a", "--from", "fix.dat")
    tuitomo("prune", "r-results/a", sample.stem, "--max-angle", 30)
    (samples := sample.with_suffix(".rd3")).write_bytes(samples.read_bytes()[:-2] + b"\x07\x07")
    assert (
        "1 manual picks, 1 pruned traces are of traces that it no longer has" in tuitomo("run", "r.toml")["warnings"][0]
    )
    picks = columns("r-results/a/picks.csv")
    assert (picks["raw_time_ns"][picks["trace"] == 5].tolist(), 300 < len(picks) < 530) == ([72], True)


@pytest.mark.slow
def test_runs_and_a_time_lapse_are_saved_and_made_again(tuitomo, tmp_path):
    tuitomo("import", "p", *lapse.write_pair(tmp_path, 100))
    tuitomo("invert", "p", "before", "--method", "sirt", "--model", "start.csv")
    tuitomo("invert", "p", "before", "--start", "start.csv", "--simulations", 3, "--seed", 5, "--model", "2.csv")
    tuitomo("invert", "p", "after", "--covariance", "run-2", "--rays-of", "run-1", "--model", "3.csv")
    tuitomo("timelapse", "p", "before", "after", "--scheme", "fixed", "--model", "4.csv")
    Path("office").mkdir()
    tuitomo("recipe", "p", "run-2", "run-3", "--out", "office/r.toml")
    assert tuitomo("recipe", "p", "before", "--out", "office/r.toml")["jobs"] == ["before-change"]
    assert set(statuses(tuitomo, "office/r.toml").values()) == {"done"}
    for name, file in (("run-2", "2.csv"), ("run-3", "3.csv"), ("before-change", "4.csv")):
        again, first = columns(f"office/r-results/{name}/model.csv"), columns(file)
        np.testing.assert_allclose(again.tolist(), first.tolist(), rtol=1e-5, atol=1e-7)
    assert set(statuses(tuitomo, "office/r.toml").values()) == {"current"}
    own = tuitomo("invert", "office/r-results/run-3", "--method", "sirt")["run"]
    tuitomo("prune", "p", "after", "--max-angle", 40)
    assert statuses(tuitomo, "office/r.toml") == {"run-2": "current", "run-3": "done", "before-change": "done"}
    assert own in tuitomo("info", "office/r-results/run-3")["runs"]


def test_a_project_that_is_not_the_jobs_own_is_left_alone(tuitomo, lines):
    for project, line in zip("pq", lines, strict=False):
        tuitomo("import", project, line)
    assert statuses(tuitomo, recipe('output = "."\n[[job]]\nname = "q"\nproject = "p"')) == {"q": "failed"}
    assert list(Project(Path("q"), write=False).gathers) == ["b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it has no job"),
        ("[[job]]\nfiles = [", "r.toml, line 2"),
        ("format = 2", "Upgrade tuitomo"),
        ("[job]\nfiles = 'a'", "given as [[job]]"),
        ("[[job]]\nname = 'a'", "in job 1: it needs either files or a project"),
        ("[[job]]\nfiles = 3", "text in quotes"),
        ("JOB metod = 'lsqr'", "Perhaps you mean method"),
        ("JOB cell = -1", "cell is '-1', which is not at least"),
        ("JOB cell = nan", "not a number"),
        ("JOB depth = 'yes'", "true or false"),
        ("JOB method = 'lsqr'\nsimulations = 4", "simulations is no setting of lsqr. Give method edges"),
        ("JOB name = '../up'", "cannot name"),
        ("JOB JOB", "two jobs are named a"),
        ("JOB baseline = 'b'", "is no job that inverts"),
        ("[defaults]\nfiles = 'a'", "in [defaults]"),
        ("output = '.'\n[[job]]\nproject = 'p'", "would replace the project"),
    ],
)
def test_a_mistake_in_a_recipe_gets_one_message_before_any_work(tuitomo, text, message):
    assert message in tuitomo.refusal("run", recipe(text.replace("JOB", "[[job]]\nfiles = 'a.csv'\n")))
    assert not Path("r-results").exists()


@pytest.mark.slow
def test_a_cluster_gives_the_same_bytes_as_threads_although_a_worker_dies(tuitomo, lines, tmp_path):
    list(lapse.write_pair(tmp_path, 100))
    Path("lines/empty.csv").touch()
    tuitomo("quick", lines[0], "--method", "sirt", "--model", "start.csv")
    wanted = {"before": "done", "after": "done", "tilted": "done", "empty": "failed"}
    assert statuses(tuitomo, recipe(MIXED, "local.toml"), "--threads", 2) == wanted

    with cluster(tmp_path) as (client, processes):

        def kill_a_busy_worker():
            busy = until(lambda: [address for address, tasks in client.processing().items() if tasks])[0]
            processes[client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.workers[busy].name)].kill()

        (killer := threading.Thread(target=kill_a_busy_worker)).start()
        assert statuses(tuitomo, recipe(MIXED, "far.toml"), "--scheduler", client.scheduler.address) == wanted
        killer.join()
        assert len(client.nthreads()) == 1
    for name in ("before", "after", "tilted"):
        here, there = (Path(f"{place}-results/{name}/model.csv").read_bytes() for place in ("local", "far"))
        assert here == there, name
    with Project(Path("far-results/before")) as project:
        assert len(np.unique(Run.of(project).arrays["realisations"], axis=0)) == 150


@pytest.mark.parametrize(("victim", "message"), [("scheduler", "is gone"), ("worker-0", "lost all its workers")])
def test_a_cluster_that_is_lost_fails_the_jobs_that_are_left(lines, tmp_path, monkeypatch, victim, message):
    monkeypatch.setattr(crews, "WORKER_TIMEOUT_SECONDS", 0.5)
    with cluster(tmp_path, 1) as (client, processes):
        address = client.scheduler.address
        client.close()

        class Killing(Progress):
            def show(self, *_):
                processes[victim].kill()

        outcomes = run_recipe(read_recipe(Path(recipe(LINES))), CampaignSettings(scheduler=address), Killing())
    assert (outcomes[-1].status, message in outcomes[-1].message) == ("failed", True)


def test_a_worker_that_joins_later_is_used_and_a_task_that_kills_workers_is_named(tmp_path):
    with (
        cluster(tmp_path, 1) as (client, processes),
        crews.cluster_executor(client.scheduler.address, Progress()) as crew,
    ):
        assert crew.size() == 1
        processes["late"] = subprocess.Popen([*processes["worker-0"].args, "--name", "late"], stderr=subprocess.DEVNULL)
        until(lambda: crew.size() == 2)
        client.run_on_scheduler(lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0))
        with pytest.raises(InputError, match="workers keep dying"):
            crew.do([lambda _: os._exit(1)], Progress())


def test_a_cluster_that_is_not_there_or_has_no_worker(tuitomo, lines, tmp_path, monkeypatch):
    monkeypatch.setattr(crews, "CONNECT_TIMEOUT_SECONDS", 0.5)
    monkeypatch.setattr(crews, "WORKER_TIMEOUT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "No scheduler answers" in tuitomo.refusal("run", recipe(LINES), "--scheduler", address)
    monkeypatch.setattr(crews, "CONNECT_TIMEOUT_SECONDS", 30)
    with cluster(tmp_path, 0) as (client, _):
        assert "has no worker" in tuitomo.refusal("run", "r.toml", "--scheduler", client.scheduler.address)


async def test_a_run_is_saved_as_a_recipe_and_run_by_keyboard(tuitomo, lines):
    tuitomo("quick", lines[0], "--method", "sirt", "--project", "p")
    async with running(Path("p"), "inversion") as user:
        await user.press("R enter")
        await user.sees("tuitomo run recipe.toml")
        await user.press("1 C")
        await user.choose("recipe.toml")
        await user.press("enter")
        await user.sees("1 done")
    assert Path("recipe-results/run-1/model.csv").exists()

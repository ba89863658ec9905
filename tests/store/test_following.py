"""What names a trace stays on it through a merge, a corrected file or a recovery; and two surveys stay apart."""

import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.support import instruments
from tests.support.cluster import until
from tests.support.pulses import pulses
from tests.support.surveys import crosshole, layered_table, write_table
from tests.support.terminal import Terminal
from tuitomo.formats import ramac
from tuitomo.formats.options import ReadOptions
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Pick, Status
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.demo import SAMPLE, sample_folder

GEOMETRY = "--separation", 6, "--t0", 12.5


def fans(path, numbers, shift=0.0):
    """Write these fans of the sample survey, with their receivers' depths shifted."""
    whole = ramac.read(sample_folder() / f"{SAMPLE}.rad", ReadOptions())
    part = whole.select((24 * np.array(numbers)[:, None] + np.arange(24)).ravel())
    Path(path).parent.mkdir(exist_ok=True)
    ramac.write(Path(path), replace(part, rx_depth=part.rx_depth + shift, header={}))
    return path


def gather(name="a"):
    return Gather.of(Project(Path("p"), write=False), name)


def test_pruning_follows_its_traces_through_a_merge(tuitomo):
    tuitomo("import", "p", fans("a.rad", [0, 1, 2]), *GEOMETRY)
    tuitomo("import", "p", fans("b.rad", [0]), *GEOMETRY)
    tuitomo("prune", "p", "a", "--traces", "5,30")
    tuitomo("prune", "p", "b", "--traces", 7)
    wanted = [gather().samples[29], gather("b").samples[6]]
    tuitomo("merge", "p", "a", "b")
    np.testing.assert_array_equal(gather().samples[~gather().kept], wanted)


def test_a_station_known_by_number_follows_its_traces_through_a_merge(tuitomo):
    rx = np.tile([[9.0, 0, 0], [9, 5, -3]], (3, 1))
    tx = np.repeat([[0.0, 0, 0], [1, 4, 0], [1, 0, -2]], 2, axis=0)
    tuitomo("import", "p", write_table("a.csv", tx, rx, np.full(6, 90.0)))
    tuitomo("import", "p", write_table("b.csv", tx[:2] - (1, 0, 0), rx[:2], np.full(2, 95.0)))
    tuitomo("prune", "p", "a", "--tx-stations", 3)
    dropped = gather().table.tx[~gather().kept]
    tuitomo("merge", "p", "a", "b")
    np.testing.assert_array_equal(gather().table.tx[~gather().kept], dropped)


def test_a_corrected_recording_replaces_its_gather_and_keeps_the_picks(tuitomo):
    tuitomo("import", "p", fans("first/a.rad", [0, 1, 2]), *GEOMETRY)
    tuitomo("pick", "p")
    tuitomo("prune", "p", "a", "--traces", 30)
    with Project(Path("p")) as project:
        project.mark("Pick", "a", 40, Pick(Status.MANUAL, 90e-9, 1e-9))
    before = gather().picks

    fixed = fans("fixed/a.rad", [1, 2], shift=0.25)
    assert "--replace --name a" in tuitomo("import", "p", fixed, *GEOMETRY)["warnings"][0]
    tuitomo("pick", "p", "a-2")
    assert "older and a newer copy" in tuitomo.refusal("invert", "p")
    tuitomo("import", "p", fixed, "--replace")
    now = gather()
    assert (list(now.project.gathers), now.record.prune.traces, now.timing.first) == (
        ["a"],
        [6],
        pytest.approx(12.5e-9),
    )
    np.testing.assert_array_equal([now.picks.time, now.picks.status], [before.time[24:], before.status[24:]])
    assert now.depths[1].min() == 0.25
    tuitomo("undo", "p")
    assert len(gather()) == 72


def test_a_corrected_table_brings_its_own_times(tuitomo):
    tx, rx = crosshole(3)
    time = 40 + np.arange(9.0)
    tuitomo("import", "p", write_table("a.csv", tx, rx, time))
    tuitomo("prune", "p", "a", "--traces", 5)
    time[8] = 60
    tuitomo("import", "p", write_table("a.csv", tx[1:], rx[1:] + np.array([0.5, 0, 0]), time[1:]), "--replace")
    np.testing.assert_allclose(gather().table.time[gather().kept] * 1e9, [41, 42, 43, 45, 46, 47, 60])


def test_a_corrected_time_that_another_ray_had_does_not_move_the_pruning(tuitomo):
    tx, rx = crosshole(3)
    tuitomo("import", "p", write_table("a.csv", tx, rx, 40 + np.arange(9.0), 0.5))
    tuitomo("prune", "p", "a", "--traces", 1)
    for sd in (0.5, 0.1):
        tuitomo("import", "p", write_table("a.csv", tx, rx, 39 + np.arange(9.0), sd), "--replace")
        assert (gather().record.prune.traces, gather().table.sd[1]) == ([1], pytest.approx(sd * 1e-9))


def test_importing_a_file_again_keeps_its_corrected_date_and_its_copy(tuitomo):
    sample = sample_folder() / f"{SAMPLE}.rad"
    for name in "ab":
        tuitomo("import", "p", sample, "--name", name, *GEOMETRY)
    assert gather().record.date not in ("", "2020-02-02")
    tuitomo("gather", "p", "a", "--date", "2020-02-02")
    tuitomo("import", "p", sample, "--name", "a")
    assert (gather().record.date, list(gather().project.gathers)) == ("2020-02-02", ["a", "b"])


def test_picks_stay_on_their_samples_when_the_interval_is_corrected(tuitomo):
    tuitomo("import", "p", fans("a.rad", [0]), *GEOMETRY)
    tuitomo("pick", "p")
    samples = gather().picks.time / gather().dt
    tuitomo("import", "p", "a.rad", "--dt", f"{0.9e9 * gather().dt}ns")
    np.testing.assert_allclose(gather().picks.time / gather().dt, samples)


def test_a_replacement_says_what_it_drops_and_spares_a_merged_gather(tuitomo):
    tuitomo("import", "p", fans("a.rad", [0, 1]), fans("b.rad", [2, 3]), *GEOMETRY)
    tuitomo("prune", "p", "a", "--traces", 3)
    assert "1 pruned traces" in tuitomo("import", "p", fans("a.rad", [1, 4]), "--replace")["warnings"][0]
    tuitomo("gather", "p", "a", "--date", "2025-01-01")
    tuitomo("gather", "p", "b", "--date", "2025-06-01")
    assert "2025-06-01" in tuitomo("merge", "p", "a", "b")["warnings"][0]
    assert "merged from several files" in tuitomo.refusal("import", "p", "a.rad", "--replace")


@pytest.mark.parametrize("last", ["tvd\n10,20,0\n10,20,40", "z\n10,20,50\n10,20,10"])
def test_a_hole_command_gives_the_same_hole_each_time(tuitomo, last):
    Path("b.xyz").write_text(f"x,y,{last}\n")
    for _ in range(2):
        tuitomo("hole", "p", "B", "--path", "b.xyz", "--z", 100)
        assert Project(Path("p"), write=False).holes["B"].path == [(10, 20, 100), (10, 20, 60)]


@pytest.mark.parametrize("edit", ["pick", "rename", "merge"])
def test_a_lost_array_of_picks_costs_only_its_own_edit_and_can_come_back(tuitomo, edit):
    tuitomo("import", "p", fans("a.rad", [0, 1]), *GEOMETRY)
    tuitomo("import", "p", fans("b.rad", [0]), *GEOMETRY)
    tuitomo("pick", "p")
    with Project(Path("p")) as project:
        project.mark("Pick", "a", 40, Pick(Status.MANUAL, 90e-9, 1e-9))
    name = "c" if edit == "rename" else "a"
    tuitomo(edit, "p", *{"pick": ("a", "--picker", "aic-cwt"), "rename": ("a", "c"), "merge": ("a", "b")}[edit])
    newest = gather(name).picks
    file = Path(f"p/arrays/{gather(name).project.tables()['picks'][name]}.npz")
    file.rename("late.npz")

    tuitomo("check", "p", "--restore")
    restored = gather(name).picks
    assert (restored.picked.sum(), restored.time[restored.decided].tolist()) == (48, [90e-9])
    if edit == "pick":
        shutil.copy("late.npz", file)
        tuitomo("undo", "p")
    np.testing.assert_array_equal(gather(name).picks.time, newest.time)


def test_a_slip_in_the_name_of_picks_does_not_hide_them(tuitomo, site):
    text = (site / "project.toml").read_text()
    (site / "project.toml").write_text(text.replace(f"\n{SAMPLE} =", f"\n{SAMPLE.title()} ="))
    assert tuitomo("info", site)["gathers"][SAMPLE]["picked"] > 500
    (site / "project.toml").write_text(text.replace(f"\n{SAMPLE} =", "\nsynthetic-lnes ="))
    assert "check --restore" in tuitomo("info", site)["warnings"][0]
    tuitomo("check", site, "--restore")
    assert tuitomo("info", site)["gathers"][SAMPLE]["picked"] > 500


def test_a_folder_that_is_renamed_while_open_is_not_made_again(site):
    with Project(site) as project:
        project.mark("Pick", SAMPLE, 1, Pick(Status.DEAD))
        site.rename("moved")
        for step in (lambda: project.no_picks(SAMPLE), lambda: project.commit("Remove", runs={"run-1": None})):
            with pytest.raises(InputError, match="folder has gone"):
                step()
    assert (site.exists(), Project(Path("moved"), write=False).picks(SAMPLE)[1].status) == (False, Status.DEAD)


def test_an_ambiguous_date_orders_no_time_lapse_and_two_dates_make_no_tomogram(tuitomo):
    tx, rx = crosshole(7, 1, 8)
    for name, date, velocity in (("march", "03/10/2025", 2000), ("april", "04/02/2025", 1900)):
        waves = pulses(np.linalg.norm(rx - tx, axis=1) / velocity / 5e-5, np.full(49, 9000), 20, 256).astype("<i2")
        places = zip(tx[:, 2], rx[:, 2], strict=True)
        labels = [["SAMPLE_INTERVAL 5e-5", f"SOURCE_LOCATION 0 0 {a}", f"RECEIVER_LOCATION 8 0 {b}"] for a, b in places]
        Path(f"{name}.sg2").write_bytes(instruments.seg2(list(map(bytes, waves)), 256, 1, labels, units="m", date=date))
        assert "gather --date" in tuitomo("import", "p", f"{name}.sg2")["warnings"][0]
    tuitomo("pick", "p")
    assert "not clear which survey is the baseline" in tuitomo.refusal("timelapse", "p")
    tuitomo("gather", "p", "march", "--date", "2025-03-10")
    tuitomo("gather", "p", "april", "--date", "2025-04-02")
    assert "shot on 2025-04-02 and on 2025-03-10" in tuitomo.refusal("invert", "p")
    assert tuitomo("timelapse", "p")["baseline"] == "march"


@pytest.mark.slow
@pytest.mark.parametrize("where", ["command", "app"])
def test_a_dropped_link_keeps_the_last_iteration(tuitomo, where):
    tuitomo("import", "p", layered_table("t.csv"))
    tuitomo("panel", "p", "P", "--members", "t", "--cell", 0.025)  # so that it is still at work when the link drops
    with Terminal(*{"command": ("invert", "p"), "app": ("p",)}[where]) as terminal:
        if where == "app":
            terminal.wait_for("import")
            terminal.type("5")
            terminal.wait_for("Enter")
            terminal.type("\r")
        terminal.wait_for("Iteration 2", 120)
        terminal.hang_up()
        terminal.process.send_signal(signal.SIGHUP)
        terminal.process.wait(60)
    assert Project(Path("p"), write=False).runs["run-1"].cancelled


@pytest.mark.slow
def test_a_request_to_end_leaves_no_compiler_running(tmp_path):
    words = [sys.executable, "-m", "tuitomo", "quick", layered_table("t.csv")]
    with psutil.Popen(words, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, stderr=subprocess.PIPE) as process:
        assert b"Compiling" in process.stderr.readline()
        children = until(process.children)
        process.terminate()
        assert process.wait(60) == 130
    assert not any(child.is_running() for child in children)

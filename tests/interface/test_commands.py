import json
import os
import subprocess
import sys

import numpy as np
import pytest

from tests.support.surveys import layered_table
from tuitomo.store.project import Project
from tuitomo.survey.picks import Pick, Status
from tuitomo.workflow.demo import SAMPLE


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_the_demo_prints_a_tomogram_and_leaves_nothing_behind(tuitomo, tmp_path):
    status, out, _ = tuitomo.raw("demo", "--ascii")
    assert (status, "Velocity" in out, "RMS" in out, "\x1b" in out) == (0, True, True, False)
    assert not list(tmp_path.iterdir())
    assert out.isascii()


@pytest.mark.slow
def test_the_demo_finds_its_time_zero_and_declines_its_bad_traces(tuitomo, site):
    facts = tuitomo("info", site)["gathers"][SAMPLE]
    assert (facts["t0"], facts["drift"]) == pytest.approx((12, 1), abs=0.3)
    picks = Project(site, write=False).picks(SAMPLE)
    assert not picks.picked[[136, 137, 300, 419]].any()
    assert picks.picked[211]  # reversed


def test_outputs_follow_the_contract(tuitomo, sample):
    tuitomo(
        "quick",
        sample,
        "--separation",
        6,
        "--t0",
        12.5,
        "--picks",
        "p.csv",
        "--model",
        "m.csv",
        "--threads",
        1,
        "--cell",
        0.5,
    )
    picks, model = table("p.csv"), table("m.csv")
    assert picks.dtype.names == (
        "tx_x",
        "tx_y",
        "tx_z",
        "rx_x",
        "rx_y",
        "rx_z",
        "time_ns",
        "sd_ns",
        "trace",
        "raw_time_ns",
    )
    assert list(picks[1])[:6] == pytest.approx([0, 0, -0.665, 6, 0, -1.165])
    assert picks["trace"][1] == 2
    np.testing.assert_allclose(picks["raw_time_ns"] - picks["time_ns"], 12.5)
    assert model.dtype.names[:4] == ("x", "y", "z", "velocity_m_per_ns")
    assert np.unique(model["x"]).tolist() == np.arange(0.25, 6, 0.5).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("picker", ["aic-cwt", "xcorr", "rms"])
def test_each_picker_reaches_a_tomogram(tuitomo, sample, picker):
    result = tuitomo("quick", sample, "--separation", 6, "--t0", 12.5, "--picker", picker)
    assert result["rays"] > 450
    assert result["median_velocity_m_per_ns"] == pytest.approx(0.091, abs=0.003)


@pytest.mark.slow
def test_step_by_step_gives_what_quick_gives(tuitomo, sample):
    quick = tuitomo("quick", sample, "--separation", 6, "--t0", 12)
    tuitomo("import", "site", sample, "--separation", 6, "--t0", 12)
    assert "too few" in tuitomo.refusal("invert", "site")
    tuitomo("pick", "site")
    assert tuitomo("invert", "site")["rms"] == pytest.approx(quick["rms"], 1e-9)


def test_a_run_repeats_and_goes_stale_with_its_picks(tuitomo, site):
    first = tuitomo("invert", site, "--cell", 0.75, "--rays", "straight")
    assert tuitomo("invert", site, "--like", first["run"])["rms"] == first["rms"]
    with Project(site) as project:
        project.mark("pick", SAMPLE, 0, Pick(Status.MANUAL, 70e-9, 1e-9))
    assert [run["stale"] for run in tuitomo("info", site)["runs"].values()] == [True] * 3
    tuitomo("undo", site)
    assert [run["stale"] for run in tuitomo("info", site)["runs"].values()] == [False] * 3


@pytest.mark.slow
def test_pickers_and_new_imports_keep_what_the_user_decided(tuitomo, site, sample):
    with Project(site) as project:
        project.mark("pick", SAMPLE, 5, mine := Pick(Status.MANUAL, 99e-9, 1e-9))
        project.mark("dead", SAMPLE, 6, Pick(Status.DEAD))
    for picker in ("auto", "aic-cwt", "xcorr", "rms"):
        tuitomo("pick", site, "--picker", picker)
    tuitomo("quick", sample, "--separation", 6, "--t0", 12, "--project", site)
    picks = Project(site, write=False).picks(SAMPLE)
    assert (picks[5], picks[6].status) == (mine, Status.DEAD)


def test_picks_leave_and_come_back(tuitomo, site, tmp_path):
    before = Project(site, write=False).picks(SAMPLE)
    tuitomo("export", site, "--pick-list", "list.dat", "--picks", "table.csv")
    for file in ("list.dat", "table.csv"):
        assert tuitomo("pick", site, "--from", file)["gathers"][SAMPLE]["manual"] == before.picked.sum()
        after = Project(site, write=False).picks(SAMPLE)
        np.testing.assert_allclose([after.time, after.sd], [before.time, before.sd], rtol=1e-5)
        tuitomo("undo", site)
    for text, message in (("577 50\n", "no trace 577"), ("1 50\n1 51\n", "twice"), ("1 5e4\n", "after the end")):
        (tmp_path / "bad.dat").write_text(text)
        assert message in tuitomo.refusal("pick", site, "--from", "bad.dat")


def edit(path, old, new):
    path.write_bytes(path.read_bytes().replace(old, new))


FAULTS = {
    "rd3 (or .rd7) is missing": lambda rad: rad.with_suffix(".rd3").unlink(),
    "Copy synthetic-lens.tlf": lambda rad: rad.with_suffix(".tlf").unlink(),
    "holds 125 traces": lambda rad: os.truncate(rad.with_suffix(".rd3"), 100_000),
    "says 500": lambda rad: edit(rad, b"LAST TRACE:576", b"LAST TRACE:500"),
    "lists 575 traces": lambda rad: edit(rad.with_suffix(".tlf"), b" 575 ", b" 574 "),
    "line 2: FREQUENCY is 'fast'": lambda rad: edit(rad, b"2000.000000", b"fast"),
    "coincide": lambda rad: edit(rad.with_name("B2.xyz"), b"6.0000", b"0.0000"),
    "too few usable times": lambda rad: rad.with_suffix(".rd3").write_bytes(bytes(576 * 800)),
    "air-after.rd3": lambda rad: os.truncate(rad.with_name("air-after.rd3"), 10),
}


@pytest.mark.parametrize("message", FAULTS)
def test_bad_input_gets_one_message_and_changes_no_project(tuitomo, sample, site, tmp_path, message):
    FAULTS[message](sample)
    holes = "--tx-hole", sample.with_name("B1.xyz"), "--rx-hole", sample.with_name("B2.xyz")
    air, before = ("--air-after", sample.with_name("air-after.rad"), "--air-distance", 3), snapshot(site)
    for project in (site, "new"):
        assert message in tuitomo.refusal("quick", sample, *holes, *air, "--project", project)
    assert snapshot(site) == before
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "--separation"),
        ("--separation 0", "coincide"),
        ("--separation nan", "not a number"),
        ("--separation 6 --cell 0.001", "larger cell"),
        ("--separation 6 --cell 50", "smaller cell"),
        ("--separation 6 --threads 0", "at least 1"),
        ("--separation 6 --method guess", "one of edges, cokriging, lsqr, bayes, sirt"),
        ("--separation 6 --air-before files/air-before.rad", "--air-distance"),
        ("--separation 6 --air-before files/air-before.rad --air-distance 1:1:3", "8 traces and 3 distances"),
        ("--separation 6 --t0 500", "too few"),
        ("--separation 6 --model nowhere/m.csv", "folder does not exist"),
        ("--separation 6 --model a.csv --picks a.csv", "named twice"),
    ],
)
def test_bad_flags(tuitomo, sample, words, message):
    assert message in tuitomo.refusal("quick", sample, *words.split())


def test_a_mistyped_command_is_not_taken_for_a_project(tuitomo):
    assert "`quick`" in tuitomo.raw("quik", "a.rad")[2]
    assert "needs a terminal" in tuitomo.raw("site")[2]


def test_forward_needs_only_positions_and_refuses_rays_outside(tuitomo, tmp_path):
    (tmp_path / "m.csv").write_text("x,z,velocity_m_per_s\n1,-1,2000\n1,-3,2000\n3,-1,2000\n3,-3,2000\n")
    (tmp_path / "t.csv").write_text("tx_x,tx_z,rx_x,rx_z\n0,0,4,-3\n")
    tuitomo("forward", "m.csv", "t.csv", "--out", "o.csv")
    assert table("o.csv")["time_s"] == pytest.approx(5 / 2000)
    (tmp_path / "t.csv").write_text("tx_x,tx_z,rx_x,rx_z\n0,0,4,3\n")
    assert "--depth" in tuitomo.refusal("forward", "m.csv", "t.csv", "--out", "o.csv")


@pytest.mark.slow
def test_compiling_is_announced_once_and_never_on_standard_output(tmp_path):
    command = [
        sys.executable,
        "-m",
        "tuitomo",
        "quick",
        layered_table(tmp_path / "t.csv"),
        "--rays",
        "straight",
        "--json",
    ]
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    runs = [subprocess.run(command, env=env, capture_output=True, text=True, check=True) for _ in range(2)]
    assert [run.stderr.count("Compiling") for run in runs] == [1, 0]
    assert [json.loads(run.stdout)["rays"] for run in runs] == [144, 144]


def test_nothing_slow_is_imported_on_the_way_to_the_first_frame():
    script = "import sys, tuitomo.cli.main, tuitomo.screens.app\n"
    script += "print(*{'numba', 'scipy', 'plotext', 'lasio', 'openpyxl', 'pywt'} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.strip() == ""
    )


def test_no_output_takes_the_place_of_data(tuitomo, sample, site, tmp_path):
    tuitomo("quick", layered_table(tmp_path / "mine.csv"), "--project", "p")
    before = snapshot(tmp_path)
    for words in (
        ("quick", sample, "--separation", 6, "--picks", sample.with_suffix(".rd3")),
        ("export", "p", "--model", "mine.csv"),
        ("export", site, "--picks", site / "project.toml"),
        ("export", site, "--model", next(site.glob("arrays/*.npz"))),
        ("export", site, "--model", "m.png"),
    ):
        tuitomo.refusal(*words)
    assert snapshot(tmp_path) == before


def test_importing_again_keeps_what_is_not_said_again(tuitomo, sample, site):
    tuitomo("gather", site, SAMPLE, "--tx-offset", 0.5)
    before = Project(site, write=False).gathers[SAMPLE]
    tuitomo("import", site, sample, "--tx-hole", "B1", "--rx-hole", "B2")
    assert Project(site, write=False).gathers[SAMPLE] == before
    assert tuitomo("import", site, sample, "--separation", 6, "--t0", 3)["gathers"][SAMPLE]["t0"] == pytest.approx(3)


def test_tables_with_no_trace_numbers_of_one_gather_are_matched_by_position(tuitomo, sample, site):
    before = Project(site, write=False).picks(SAMPLE)
    tuitomo("import", site, sample, "--separation", 5, "--t0", 12, "--name", "other")
    tuitomo("pick", site, "other", "--picker", "aic-cwt")
    for name in ("all.csv", "all.dat", "all.sgt"):
        tuitomo("export", site, "--picks", name)
        assert tuitomo("pick", site, SAMPLE, "--from", name)["gathers"][SAMPLE]["manual"] == before.picked.sum()
        np.testing.assert_allclose(Project(site, write=False).picks(SAMPLE).time, before.time, rtol=1e-8)
        tuitomo("undo", site)


def test_a_fault_of_ours_is_one_line_and_no_verdict(tuitomo, sample, monkeypatch):
    monkeypatch.delenv("TUITOMO_TRACEBACK")
    monkeypatch.setattr("tuitomo.views.database.summaries.describe_file", lambda *_: 1 / 0)
    status, _, err = tuitomo.raw("info", sample)
    assert (status, len(err.splitlines()), "internal error" in err) == (70, 1, True)

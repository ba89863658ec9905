"""Diagnosing and imaging anisotropy, from commands and screens."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import anisotropic
from tests.support.analytic import SOURCE, Case
from tests.support.driving import running
from tests.support.ground import GROUNDS, survey
from tests.support.surveys import crosshole, layered_table, write_table
from tuitomo.engine.anisotropy import diagnose
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.plots.look import Look
from tuitomo.survey.table import Table
from tuitomo.workflow.demo import sample_folder
from tuitomo.workflow.results.runs import Run

BLOCK = sample_folder().with_name("synthetic-block") / "synthetic-block.sgy"


def columns(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def circle(case):
    """Exact rays from the middle of uniform ground, every 3°."""
    turns = np.radians(np.arange(0, 180, 3))
    rx = SOURCE + np.column_stack([np.cos(turns), np.sin(turns)]) * (3 + np.arange(60) % 3)[:, None]
    tx, rx3 = (np.insert(points, 1, 0.0, axis=1) for points in (np.tile(SOURCE, (60, 1)), rx))
    return Table(tx, rx3, case.exact(rx) / 3000, turns * np.nan, "us")


@given(st.floats(1.03, 1.5), st.floats(-85, 85))
def test_the_uniform_fit_is_exact_for_an_ellipse(ratio, tilt):
    found = diagnose(circle(Case(0, ratio, tilt))).uniform
    assert (found.velocity, found.ratio, found.tilt) == pytest.approx((3000, ratio, tilt), rel=1e-4, abs=1e-2)


def test_delta_is_found_and_a_held_tilt_lets_vv_be_the_fast_one():
    found = diagnose(circle(Case(0, 1.2, 25, 0.1)), anelliptic=True).uniform
    assert (found.epsilon, found.delta, found.tilt) == pytest.approx((0.22, 0.1, 25), rel=0.01)
    assert diagnose(circle(Case(0, 1.1, 90)), tilt=0).uniform.ratio == pytest.approx(1 / 1.1, rel=1e-4)


@pytest.mark.parametrize("ground", GROUNDS)
def test_isotropic_beds_do_not_call_for_anisotropy_and_with_a_tilted_ellipse_they_do(ground):
    made = survey(ground, 100)
    table = Table(made.tx, made.rx, made.time * 1e-9, made.time * np.nan, "ns")
    assert not diagnose(table).called_for
    found = diagnose(replace(table, time=table.time * (1 - 0.06 * np.cos(np.radians(2 * (table.angle - 40))))))
    assert (found.called_for, found.with_model.fast_axis) == (True, pytest.approx(40, abs=15))


def test_a_wrong_time_zero_and_a_level_profile_are_not_anisotropy(tuitomo):
    tx, rx = crosshole()
    time = 10 * np.linalg.norm(rx - tx, axis=1) + np.random.default_rng(0).normal(0, 0.03, len(tx))
    tuitomo("import", "late", write_table(Path("late.csv"), tx, rx, time - 6))
    assert "time zero fits as well" in tuitomo("anisotropy", "late")["statement"]
    level = tx[:, 2] == rx[:, 2]
    tuitomo("import", "level", write_table(Path("level.csv"), tx[level], rx[level], time[level]))
    assert "cannot show" in tuitomo("anisotropy", "level")["statement"]


@pytest.mark.data("synthetic")
@pytest.mark.parametrize("method", ["cokriging", "adjoint", "lsqr"])
def test_the_block(tuitomo, field, method):
    table = field / "synthetic/block.csv"
    facts = tuitomo("quick", table, "--anisotropy", "tilted", "--method", method, "--model", "m.csv")
    axis, mean, fast, slow = anisotropic.shared_block().scores(read_file(Path("m.csv"), ReadOptions())[1])
    assert (axis < 3, abs(mean) < 1, fast < 1.5, slow < 1.5) == (True,) * 4
    assert facts["rms"] < 1


@pytest.mark.parametrize("method", ["cokriging", "adjoint"])
def test_an_isotropic_block_stays_so(method):
    assert anisotropic.block(100, 0).invert(method=method, anisotropy="tilted").tomogram.mean_anisotropy[0] < 0.01


@pytest.mark.slow
def test_the_sample_block_from_its_waveforms(tuitomo):
    checked = tuitomo("qc", BLOCK)
    assert (checked["verdict"], [found["code"] for found in checked["findings"]]) == ("pass", ["anisotropy"])
    facts = tuitomo("quick", BLOCK, "--anisotropy", "tilted", "--project", "p")
    assert (facts["anisotropy_percent"], facts["fast_axis_deg"]) == pytest.approx((6, 35), abs=0.5)
    plain, tilted = tuitomo("anisotropy", "p", "--compare", "adjoint")["comparison"]["rms"]
    assert tilted < plain / 3
    assert tuitomo("checkerboard", "p")["correlation"] > 0.6
    assert tuitomo("checkerboard", "p", "--run", "run-1")["correlation"] > 0.6


@pytest.fixture
def block(tuitomo, tmp_path):
    tuitomo("import", "block", anisotropic.block(100).write(tmp_path / "t.csv"))
    return tmp_path / "block"


@pytest.mark.parametrize("suffix", ["csv", "npz", "vtk", "mat"])
def test_an_exported_model_gives_its_times_again_by_either_solver(tuitomo, block, suffix):
    facts = tuitomo("invert", block, "--anisotropy", "tilted", "--method", "sirt", "--model", f"m.{suffix}")
    assert tuitomo("forward", f"m.{suffix}", "t.csv", "--out", "a.csv")["rms"] == pytest.approx(facts["rms"], 1e-3)
    tuitomo("forward", f"m.{suffix}", "t.csv", "--out", "b.csv", "--solver", "eikonal")
    np.testing.assert_allclose(columns("a.csv")["time_us"], columns("b.csv")["time_us"], rtol=0.003)


def model_text(row, header="x,z,v_fast_m_per_us,v_slow_m_per_us,fast_axis_deg,eta"):
    return "\n".join([header, *(f"{x},{z},{row}" for x in range(-4, 10) for z in range(4, 14))])


def test_an_anelliptic_model_is_timed_exactly(tuitomo):
    table = circle(Case(0, 1.44, 25, 0.15))
    Path("m.csv").write_text(model_text("0.0036,0.0025,155,0.15"))
    write_table(Path("t.csv"), table.tx, table.rx, table.time * 1e6, unit="us")
    assert tuitomo("forward", "m.csv", "t.csv", "--out", "o.csv")["rms"] < 1e-3
    assert "has an eta" in tuitomo.refusal("forward", "m.csv", "t.csv", "--out", "o.csv", "--solver", "rays")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model_text("0.003,0.002", "x,z,v_fast,v_slow"), "no fast_axis_deg"),
        (model_text("0.002,0.003,0,0"), "v_fast is not from 1 to 2"),
        (model_text("0.003,0.002,0,3"), "eta is not from"),
    ],
)
def test_a_model_that_cannot_be_is_refused(tuitomo, text, message):
    Path("m.csv").write_text(text)
    assert message in tuitomo.refusal("info", "m.csv")


@pytest.mark.slow
def test_simulations_of_the_ratio_spread_by_its_sd(tuitomo, block):
    tuitomo("invert", block, "--anisotropy", "tilted", "--simulations", 60, "--realisations", "--model", "m.csv")
    found = columns("m.csv")
    fields = 100 * np.array([found[f"ratio_realisation_{n}"] - 1 for n in range(1, 61)])
    sd = found["anisotropy_sd_percent"]
    assert np.median(fields.std(axis=0) / sd) == pytest.approx(1, rel=0.1)
    assert np.mean(np.abs(fields.mean(axis=0) - found["anisotropy_percent"]) < sd / 2) > 0.95


@pytest.mark.slow
def test_the_ratio_has_its_own_covariance_which_isotropic_runs_do_not_take(tuitomo, block):
    words = "--structure", "gaussian", "--structure", "ratio-spherical,1.2", "--hold", "range2"
    saved = tuitomo("covariance", block, *words)
    assert (saved["structures"], saved["range2"]) == (["gaussian", "ratio-spherical"], 1.2)
    assert 0.3 < saved["sill2"] < 10  # the true ratio has an sd of about 1.5 %
    tilted, plain = tuitomo("invert", block, "--anisotropy", "tilted"), tuitomo("invert", block)
    assert (tilted["covariance"]["sill2"], plain["covariance"]["structures"]) == (saved["sill2"], ["exponential"])
    assert "fits its own" in plain["warnings"][0]
    tuitomo("covariance", block, "--structure", "gaussian", "--structure", "ratio-cubic", "--fit", "none")
    assert [run["stale"] for run in tuitomo("info", block)["runs"].values()] == [True, False]
    assert "first structure" in tuitomo.refusal("covariance", block, "--structure", "ratio-cubic")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--tilt 20", "Give --anisotropy"),
        ("--anisotropy tilted --eta 0.1", "Give --method adjoint"),
        ("--anisotropy tilted --rays-of run-1", "cannot show anisotropy"),
        ("--method adjoint --nodes 5", "no setting of adjoint"),
        ("--method adjoint --offsets 5", "no offsets"),
        ("--method adjoint --offsets 1:2", "Too few rays"),
        ("--method adjoint --prior 0.1 --prior-weight 1", "nothing to invert"),
        ("--method adjoint --prior none.csv", "The prior 'none.csv' is no"),
        ("--method adjoint --prior-weight 0.3", "no prior to weigh"),
        ("--method adjoint --prior 0.2 --max-velocity 0.12", "outside the bounds"),
        ("--method adjoint --refine 16 --cell 0.02", "Lower --refine"),
    ],
)
def test_bad_settings_are_refused(tuitomo, tmp_path, words, message):
    assert message in tuitomo.refusal("quick", layered_table(tmp_path / "t.csv"), *words.split())


@pytest.mark.slow
async def test_from_the_diagnosis_to_both_tomograms(block):
    async with running(block, "inversion") as user:
        await user.press("a d")
        assert ("The data call for anisotropy" in user.text, "delta" in user.text) == (True, True)
        await user.press("r")
        await user.sees("by edges, isotropic")
        assert "%, fast at" in user.text
        await user.press("escape 4")
        await user.sees("Vh/Vv 2")
        await user.press("A r")
        run = Run.of(user.project)
        assert [part.ratio for part in run.record.covariance.structures] == [False, True, True]
        assert (run.name, run.record.settings["anisotropy"]) == ("run-3", "tilted")


@pytest.mark.slow
@pytest.mark.parametrize(("size", "look"), [((80, 24), Look()), ((200, 50), Look(0, True))])
async def test_every_map_is_drawn(tuitomo, block, size, look):
    tuitomo("invert", block, "--anisotropy", "tilted", "--simulations", 2)
    async with running(block, "inversion", size, look) as user:
        for title in ("Anisotropy", "Fast axis", "Vv", "Vh", "Anisotropy sd", "Anisotropy 1 of 2"):
            await user.press("v")
            assert f" {title}" in user.text.splitlines()[1]
        await user.press("n")
        assert "Anisotropy 2 of 2" in user.text
        await user.press("V " * 7)
        await user.sees("Kernel of delta")
        await user.press("V")
        await user.sees("Kernel of Vh")
        await user.press("j")
        assert "m (Kernel of Vh)" in user.text

"""Inversions of synthetic tables with planted errors, and of the two real panels that share a hole."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.support import volume
from tests.support.driving import running
from tests.support.field import SIX, agreement_at_f2, disagreements, flags, geometry_of, imported
from tests.support.field_errors import CELL, SINGLE_FAULTS, faulty_table, model_scores
from tests.support.surveys import crosshole, write_table
from tuitomo import Project as Api
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.store.project import Project
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Notes
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.picking.automatic import PickSettings, pick_gather
from tuitomo.workflow.results.runs import Run

TX, RX = crosshole(20)
DISTANCE = np.linalg.norm(RX - TX, axis=1)


def ground_times(tx=TX, rx=RX, seed=0):
    """In ns, where slowness rises slowly with depth, with 0.1 ns of noise."""
    slowness = 10 - 0.02 * (tx[:, 2] + rx[:, 2])
    return np.random.default_rng(seed).normal(np.linalg.norm(rx - tx, axis=1) * slowness, 0.1)


def found(facts):
    return {error["kind"]: error for error in facts["survey_errors"]}


@pytest.fixture
def late(tuitomo, tmp_path):
    """A project whose table is 3 ns late, with its receivers 0.2 m deeper than stated."""
    tuitomo("import", "p", write_table(tmp_path / "t.csv", TX, RX, ground_times(rx=RX - (0, 0, 0.2)) + 3))
    return tmp_path / "p"


@pytest.mark.slow
@pytest.mark.data("field-errors")
@pytest.mark.parametrize("name", ["clean", *SINGLE_FAULTS, "all-together"])
def test_the_shared_tables_are_imaged_well_and_say_what_is_wrong(field, name):
    notes = Notes()
    run = invert(imported(field / f"field-errors/{name}.csv").project, [], InvertSettings(cell=CELL), notes)
    truth = np.loadtxt(field / "field-errors/truth.csv", delimiter=",", skiprows=1)
    error, inside, sd = model_scores(run.tomogram, truth[:, :2], 1e9 * truth[:, 2])
    # Early steep rays cannot be told from a wrong time zero there, so the correction is shared between the two.
    limits = {"clean": 0.0165, "depth-offset": 0.027, "steep-rays-early": 0.027, "all-together": 0.036}
    assert error < limits.get(name, 0.022)
    assert inside > 0.88
    assert sd < 0.035 or name != "clean"
    assert bool(notes.messages) == (name != "clean")


@pytest.mark.data("field-errors")
def test_the_sd_holds_a_change_from_hole_to_hole(field):
    run = invert(imported(field / "field-errors/steep-contact.csv").project, [], InvertSettings(cell=CELL), Notes())
    truth = np.loadtxt(field / "field-errors/steep-contact_truth.csv", delimiter=",", skiprows=1)
    assert model_scores(run.tomogram, truth[:, :2], 1e9 * truth[:, 2])[1] > 0.75


@pytest.mark.slow
@pytest.mark.data("ramac-six-holes")
def test_the_real_panels_agree_at_their_common_hole(field):
    runs = []
    for name in ("t0302", "t0102"):
        project = imported(SIX / f"{name}.rad", **geometry_of(name)).project
        pick_gather(project, name, PickSettings(), Notes())
        runs.append(invert(project, [name], InvertSettings(), Notes()))
        model = runs[-1].tomogram
        assert model.velocity.ravel()[model.grid.centres[:, 1] < -3].max() < 0.2e9
    assert agreement_at_f2(runs)[0] >= 0.9


@pytest.mark.slow
@pytest.mark.data("ramac-six-holes")
def test_the_early_fans_of_a_real_panel_are_corrected(field):
    project = imported(SIX / "t0102.rad", **geometry_of("t0102")).project
    pick_gather(project, "t0102", PickSettings(), Notes())
    run = invert(project, ["t0102"], InvertSettings(), Notes())
    assert -16e-9 < run.delays[np.isfinite(run.observed.time)].min() < -8e-9  # by their repeats, up to 12 ns early


@pytest.mark.slow
@pytest.mark.data("ramac-six-holes")
def test_a_real_panels_errors_are_the_same_alone_and_with_its_neighbour(tuitomo, field):
    for name in ("t0302", "t0102"):
        tuitomo("import", "p", SIX / f"{name}.rad", *flags(**geometry_of(name)))
        tuitomo("pick", "p", name)
    alone, joint = (tuitomo("invert", "p", *names) for names in (["t0302"], ["t0302", "t0102"]))
    assert {"lean", "antenna"} <= set(found(alone)) & set(found(joint))
    assert max(disagreements(alone, joint).values()) < 1.96


def test_times_that_contradict_an_air_shot_say_so_and_are_left_alone(tuitomo):
    """The air shots were made at 3 m, so 0.5 m puts time zero 8.3 ns late."""
    folder = Path(__file__).parents[2] / "sample_surveys/synthetic-lens"
    air = flags(air_before=folder / "air-before.rad", air_after=folder / "air-after.rad", air_distance=0.5)
    facts = tuitomo("quick", folder / "synthetic-lens.rad", "--separation", 6, *air)
    assert found(facts)["time-zero"]["size"] == pytest.approx(-8.3, abs=2)
    assert any("check the air shots" in warning for warning in facts["warnings"])
    assert facts["median_velocity_m_per_ns"] > 0.098  # corrected, it would be 0.091


@pytest.mark.parametrize("method", ["cokriging", "bayes", "lsqr"])
def test_each_method_corrects_time_zero_and_depth_and_gives_an_sd(tuitomo, late, method):
    facts = tuitomo("invert", late, "--method", method)
    errors = found(facts)
    assert errors["time-zero"]["size"] == pytest.approx(3, abs=2.5 * errors["time-zero"]["sd"])
    tops = {name: hole["estimated"][0][2] for name, hole in facts["holes"].items()}
    assert tops["A"] - tops["B"] == pytest.approx(0.2, abs=0.03)
    assert facts["median_velocity_m_per_ns"] == pytest.approx(1 / 10.21, rel=0.015)
    assert facts["median_velocity_sd_m_per_ns"] > 0
    assert facts["rms"] < 0.15 < 2 < facts["uncorrected_rms"]
    assert any(warning.startswith("Time zero is") and "late; corrected" in warning for warning in facts["warnings"])


@pytest.mark.parametrize("trace", [0, 210, 399])
def test_no_single_trace_makes_an_error(tuitomo, tmp_path, trace):
    times = ground_times() - 12 * (np.arange(400) == trace)
    assert tuitomo("quick", write_table(tmp_path / "t.csv", TX, RX, times))["survey_errors"] == []


def test_the_delay_of_one_setting_of_a_string_is_measured_by_its_overlap(tuitomo, tmp_path):
    """A string of twelve is shot in two settings that share four receivers. The second is 1.5 ns later."""
    setting, source, channel = (axis.ravel() for axis in np.mgrid[:2, :20, :12])
    rows = 20 * source + channel + 8 * setting
    times = ground_times(TX[rows], RX[rows]) + 1.5 * (setting - 0.5)
    facts = tuitomo("quick", write_table(tmp_path / "t.csv", TX[rows], RX[rows], times), "--project", "p")
    assert (list(found(facts)), facts["rms"] < 0.12) == (["statics"], True)
    with Project(tmp_path / "p", write=False) as project:
        delays = Run.of(project).delays
    assert delays[setting == 1].mean() - delays[setting == 0].mean() == pytest.approx(1.5e-9, rel=0.05)
    assert abs(delays.mean()) < 5e-11  # what all rays share could only be time zero


def test_a_sound_table_is_left_alone(tuitomo, tmp_path):
    facts = tuitomo("quick", write_table(tmp_path / "t.csv", TX, RX, ground_times()))
    assert (facts["survey_errors"], facts["warnings"], facts["uncorrected_rms"]) == ([], [], facts["rms"])
    assert all(hole["stated"] == hole["estimated"] for hole in facts["holes"].values())


@pytest.mark.slow
def test_it_can_be_switched_off_and_its_priors_set(tuitomo, late):
    assert "survey_errors" not in tuitomo("invert", late, "--survey-errors", "off")
    assert "survey_errors" not in tuitomo("invert", late, "--rays", "straight")
    assert "depth" not in found(tuitomo("invert", late, "--error-priors", "depth=0"))
    tight = found(tuitomo("invert", late, "--error-priors", "time-zero=0.01"))
    assert "time-zero" not in tight


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--error-priors", "tilt=1"], "'tilt' is no error"),
        (["--error-priors", "lean=-1"], "gives no sd"),
        (["--error-priors", "lean"], "gives no sd"),
        (["--error-priors", "lean=1", "--survey-errors", "off"], "take no priors"),
        (["--survey-errors", "off", "--method", "sirt"], "no setting of sirt"),
    ],
)
def test_bad_settings_are_refused(tuitomo, late, words, message):
    assert message in tuitomo.refusal("invert", late, *words)


def test_each_gather_has_its_own_clock(tuitomo, tmp_path):
    halves = np.arange(400) // 20 % 2 == 0, np.arange(400) // 20 % 2 == 1
    times = ground_times() + 2 * halves[1]
    files = [
        write_table(tmp_path / f"{n}.csv", TX[rows], RX[rows], times[rows])
        for n, rows in zip("ab", halves, strict=True)
    ]
    (error,) = tuitomo("quick", *files)["survey_errors"]
    assert (error["kind"], error["of"], error["size"]) == ("time-zero", "b", pytest.approx(2, abs=0.3))


@pytest.mark.slow
def test_a_hole_that_leans_is_found_in_3d_from_all_its_panels(tuitomo, tmp_path):
    stated = np.stack(volume.four_holes())
    true = stated.copy()
    leaning = ~stated[..., :2].any(axis=2)
    true[leaning, 1] -= np.tan(np.radians(2)) * stated[leaning, 2]
    facts = tuitomo("quick", write_table(tmp_path / "t.csv", *stated, ground_times(*true)), "--cell", 1)
    error = found(facts)["lean"]
    assert (len(facts["cells"]), error["of"], error["size"]) == (3, "A", pytest.approx(2, abs=0.3))
    assert facts["holes"]["A"]["estimated"][1] == pytest.approx(true[leaning][np.argmin(true[leaning, 2])], abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "time_zero"), [("bayes", 0), ("cokriging", -3.5)])
def test_a_body_that_only_the_long_panels_cross_is_not_taken_for_time_zero(tuitomo, tmp_path, method, time_zero):
    rays = np.genfromtxt(volume.write_survey(tmp_path / "t.csv"), delimiter=",", names=True)
    table = write_table(tmp_path / "t.csv", *volume.four_holes(), rays["time_ns"] + time_zero)
    errors = tuitomo("quick", table, "--method", method, "--model", "m.csv")["survey_errors"]
    assert [error["size"] for error in errors] == [pytest.approx(time_zero, abs=0.8)] * bool(time_zero)
    assert volume.scores("m.csv")[0] < 0.01


def test_picks_that_come_late_with_their_sd_are_corrected(tuitomo, tmp_path):
    sd = np.random.default_rng(1).uniform(0.2, 1.5, 400)
    error = found(tuitomo("quick", write_table(tmp_path / "t.csv", TX, RX, ground_times() + sd - 0.33, sd)))["fading"]
    assert error["size"] == pytest.approx(np.quantile(sd, 0.95) - 0.33, rel=0.15)


def test_anisotropy_between_two_holes_is_not_taken_for_an_error(tuitomo, tmp_path):
    run, _, rise = (RX - TX).T
    times = np.random.default_rng(0).normal(10 * np.hypot(run / 1.08, rise), 0.1)
    table = write_table(tmp_path / "t.csv", TX, RX, times)
    facts = tuitomo("quick", table, "--anisotropy", "elliptical")
    assert (facts["anisotropy_percent"], facts["survey_errors"]) == (pytest.approx(8, abs=0.5), [])
    assert "give --anisotropy" in " ".join(tuitomo("quick", table)["cautions"])


def test_a_seismic_trigger_is_named_in_its_own_terms(tuitomo, tmp_path):
    times = ground_times() / 20 + 0.2
    (error,) = tuitomo("quick", write_table(tmp_path / "t.csv", TX, RX, times, unit="ms"))["survey_errors"]
    assert (error["kind"], error["unit"], error["size"]) == ("time-zero", "ms", pytest.approx(0.2, abs=0.04))
    assert "check the trigger" in tuitomo("qc", "t.csv")["findings"][0]["message"]


def test_an_update_holds_the_errors(tuitomo, late):
    first = tuitomo("invert", late)
    again = tuitomo("invert", late, "--update", "last")
    for kind in ("time-zero", "depth"):
        before, after = found(first)[kind], found(again)[kind]
        assert abs(after["size"]) == pytest.approx(abs(before["size"]), abs=before["sd"] / 2)
    assert tuitomo("compare", late)["rms_difference_percent"] < 0.1


@pytest.mark.slow
def test_an_exported_model_carries_the_holes_shifts(tuitomo, tmp_path):
    table = write_table(tmp_path / "t.csv", TX, RX, ground_times(rx=RX - (0, 0, 0.2)))
    for suffix in ("csv", "npz", "vtk"):
        facts = tuitomo("quick", table, "--model", f"m.{suffix}")
        assert facts["uncorrected_rms"] > 5 * facts["rms"]
        assert tuitomo("forward", f"m.{suffix}", table, "--out", "o.csv")["rms"] == pytest.approx(
            facts["rms"], rel=0.05
        )


@pytest.mark.slow
def test_the_sd_the_simulations_the_probabilities_and_the_water_content_agree(tuitomo, late):
    tuitomo("invert", late, "--threshold", 0.0985, "--model", "plain.csv")
    water = tuitomo("petrophysics", late)["maps"]["water"]["median_sd"]
    tuitomo("invert", late, "--simulations", 256, "--threshold", 0.0985, "--model", "simulated.csv")
    plain, simulated = (np.genfromtxt(f"{name}.csv", delimiter=",", names=True) for name in ("plain", "simulated"))
    assert np.median(simulated["simulated_sd_m_per_ns"] / plain["velocity_sd_m_per_ns"]) == pytest.approx(1, abs=0.07)
    assert np.abs(simulated["probability_above"] - plain["probability_above"]).mean() < 0.04
    assert tuitomo("petrophysics", late)["maps"]["water"]["median_sd"] == water


@pytest.mark.slow
def test_adopting_corrects_the_gather_and_leaves_its_picks_and_positions(tuitomo, tmp_path):
    table = faulty_table(1, ("time-zero", "depth-offset", "station-delays"))
    tuitomo("import", "p", write_table(tmp_path / "t.csv", table.tx, table.rx, table.time))
    assert "no tomogram" in tuitomo.refusal("adopt", "p")
    kinds = found(tuitomo("invert", "p", "--cell", CELL))
    assert "has no estimate 'lean'" in tuitomo.refusal("adopt", "p", "--only", "lean")
    assert len(tuitomo("adopt", "p", "--only", " ".join(kinds))["adopted"]) == len(kinds) == 3
    assert "stale" in tuitomo.refusal("adopt", "p")

    with Project(tmp_path / "p", write=False) as project:
        gather = Gather.of(project, "t")
        np.testing.assert_allclose(1e9 * gather.picks.time, table.time)
        np.testing.assert_allclose(gather.ends[1], table.rx)
    tuitomo("correct", "p", "t", "--points", 4)  # which keeps them
    assert tuitomo("invert", "p", "--cell", CELL, "--survey-errors", "off")["rms"] < 0.33
    with Project(tmp_path / "p", write=False) as project:
        estimated, adopted = (table.scores(Run.of(project, name).tomogram)[0] for name in ("run-1", "run-2"))
        assert adopted < 1.15 * estimated
    assert tuitomo("correct", "p", "t", "--reset")["corrections"] == "none"


def test_naming_one_rival_gives_it_the_whole_error(tuitomo, late):
    with Api(late) as project, pytest.warns(Warning, match="corrected"):
        project.invert()
        assert len(project.adopt(only="depth:B")["adopted"]) == 1
    with Project(late, write=False) as project:
        table = Gather.of(project, "t").table
    np.testing.assert_allclose(table.tx, TX)
    np.testing.assert_allclose(table.rx, RX - (0, 0, 0.2), atol=0.03)


def test_an_adopted_drift_and_delay_with_angle_are_what_the_run_took_out(tuitomo, tmp_path):
    sine = (RX - TX)[:, 2] / DISTANCE
    elapsed = np.linspace(0, 1, 400)
    times = ground_times() + 4 * (elapsed - 0.5) - 8 * np.exp((elapsed - 1) / 0.05) - 4 * sine**4
    facts = tuitomo(
        "quick", write_table(tmp_path / "t.csv", TX, RX, times), "--project", "p", "--error-priors", "stretch=0 depth=0"
    )
    assert set(found(facts)) >= {"drift", "runaway", "steep-rays"}
    tuitomo("adopt", "p", "--only", "drift,runaway,steep-rays")
    with Project(tmp_path / "p", write=False) as project:
        np.testing.assert_allclose(Gather.of(project, "t").table.time, Run.of(project).corrected.time, atol=0.25e-9)


def test_a_repeats_drift_is_no_change_of_the_ground(tuitomo, tmp_path):
    before = write_table(tmp_path / "before.csv", TX, RX, ground_times())
    after = write_table(tmp_path / "after.csv", TX, RX, ground_times(seed=1) + np.linspace(0, 2, 400))
    tuitomo("import", "p", before, after)
    facts = tuitomo("timelapse", "p", "before", "after")
    assert facts["repeats"][0]["velocity"]["significant_percent"] < 2
    assert "after, against before: Time zero drifts " in facts["warnings"][0]
    assert float(facts["warnings"][0].split()[6]) == pytest.approx(2, abs=0.2)


def test_a_void_is_called_an_upper_bound(tuitomo, tmp_path):
    tx, rx = crosshole(20, 1.5, 20)
    grid = Grid(0, -30, 0.25, 0.25, 80, 120)
    velocity = np.where(np.linalg.norm(grid.centres - (10, -15), axis=1) < 3, 0.34, 4).reshape(grid.shape)  # m/ms
    times = Tracer(grid, tx[:, ::2], rx[:, ::2]).times(1 / velocity, 11)
    table = write_table(tmp_path / "t.csv", tx, rx, np.random.default_rng(0).normal(times, 0.03), unit="ms")
    (caution,) = tuitomo("quick", table)["cautions"]
    place = re.search(r"slow body at x (\S+) m, z (\S+) m. Its \d+ m/s is only an upper bound", caution)
    assert (float(place[1]), float(place[2])) == pytest.approx((10, -15), abs=2)


def test_a_velocity_that_no_ground_has_is_warned_of(tuitomo, tmp_path):
    facts = tuitomo("quick", write_table(tmp_path / "t.csv", TX, RX, ground_times() * 0.45))
    assert "faster than any ground" in facts["warnings"][0]


@pytest.mark.parametrize("size", [(80, 24), (160, 45)])
async def test_the_screen_shows_the_errors_and_adopts_them(tuitomo, late, size):
    tuitomo("invert", late)
    async with running(late, "inversion", size) as user:
        assert "e has 3 remarks" in user.text
        await user.press("e")
        assert all(words in user.text for words in ("late; corrected", "Holes", "Uncorrected", "Corrected"))
        await user.press("a enter")
        assert user.project.gathers["t"].corrections.adopted.delays
        await user.press("u")
        assert not user.project.gathers["t"].corrections.adopted.delays


@pytest.mark.slow
def test_the_report_says_it(tuitomo, late, tmp_path):
    tuitomo("invert", late)
    tuitomo("report", late, "--out", "r.html")
    assert "late; corrected" in (tmp_path / "r.html").read_text()


@pytest.mark.slow
async def test_a_run_says_how_far_its_corrections_moved_it_in_one_notice(tuitomo, sample):
    """The true time zero is 12.5 ns, and the mean traveltime is about 84 ns."""
    tuitomo("import", "wrong", sample, "--separation", 6, "--t0", 19)
    tuitomo("pick", "wrong")
    async with running(Path("wrong"), "inversion") as user:
        await user.press("r")
        assert len(user.app._notifications) == 1
        await user.press("e")
        slower = re.search(r"ground\s+about\s+(\d+)\s+%\s+slower", user.text)
    assert int(slower[1]) == pytest.approx(100 * 6.5 / (84 - 6.5), abs=2)

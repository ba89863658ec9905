"""The methods on rays, and their controls, through the commands."""

import signal
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from tests.support.ground import survey
from tests.support.surveys import crosshole, layered_table, write_table
from tuitomo.cli.output import Console
from tuitomo.engine.inversion.sirt import SirtOptions, filtered
from tuitomo.store.project import Project
from tuitomo.survey.grid import Grid
from tuitomo.survey.picks import Status
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.demo import SAMPLE
from tuitomo.workflow.inversion.repeating import settings_like
from tuitomo.workflow.results.runs import Run

METHODS = "edges", "cokriging", "lsqr", "bayes", "sirt"
VELOCITY, SD = "velocity_m_per_ns", "velocity_sd_m_per_ns"


def model(path="model.csv"):
    return np.genfromtxt(path, delimiter=",", names=True)


def run_of(site, name=None):
    return Run.of(Project(site, write=False), name)


@pytest.fixture
def table(tmp_path):
    """Synthetic: a bed that is a fifth faster, between 2 and 3.5 m down, seen along straight rays."""
    tx, rx = crosshole()
    z = np.linspace(tx[:, 2], rx[:, 2], 400)
    time = np.linalg.norm(rx - tx, axis=1) * np.where((z < -2.1) & (z > -3.6), 1 / 0.12, 10).mean(axis=0)
    return write_table(tmp_path / "bed.csv", tx, rx, np.random.default_rng(0).normal(time, 0.1), sd=0.4)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_a_bed(tuitomo, table, method):
    facts = tuitomo("quick", table, "--method", method, "--rays", "straight", "--cell", 0.25, "--model", "model.csv")
    found = model()
    inside, outside = np.abs(found["z"] + 2.85) < 0.4, np.abs(found["z"] + 2.85) > 1.2
    assert [found[VELOCITY][cells].mean() for cells in (inside, outside)] == pytest.approx([0.12, 0.1], rel=0.04)
    assert (facts["method"], SD in found.dtype.names) == (method, method != "sirt")


@pytest.mark.parametrize("method", ["edges", "cokriging", "bayes"])
@pytest.mark.parametrize("norm", ["huber", "l1", "l2"])
def test_the_noise_comes_from_the_data_and_not_from_the_stated_sd(tuitomo, tmp_path, method, norm):
    path = layered_table(tmp_path / "t.csv", sd=0.8)
    facts = tuitomo("quick", path, "--method", method, "--norm", norm, "--rays", "straight", "--model", "model.csv")
    assert facts["noise"] == pytest.approx(0.1, rel=0.2)
    error = np.abs(model()[VELOCITY] - 1 / (10 - 0.1 * model()["z"]))
    assert np.mean(error < 1.96 * model()[SD]) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("ground", ["sharp beds", "rough"])
def test_cokriging_beats_smoothing_and_knows_its_error(ground):
    surveys = [survey(ground, seed, stations=(24, 28)) for seed in range(200, 205)]
    errors, inside = np.transpose([one.scores(method="cokriging") for one in surveys])
    assert errors[0] < surveys[0].scores(method="lsqr")[0]
    # The cells of one survey share most of their error, so that its interval holds nearly all of them or far fewer.
    assert 0.88 < inside.min() <= inside.mean() < 0.995


@pytest.mark.parametrize("method", METHODS)
def test_bounds_hold(tuitomo, table, method):
    words = "--min-velocity", 0.0995, "--max-velocity", 0.11, "--model", "model.csv"
    tuitomo("quick", table, "--method", method, "--rays", "straight", *words)
    assert 0.0995 - 1e-9 <= model()[VELOCITY].min() < 0.102
    assert 0.109 < model()[VELOCITY].max() <= 0.11 + 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_no_cell_changes_by_more_than_is_allowed(tuitomo, table, method):
    words = "--start", 0.1, "--max-change", 2, "--model", "model.csv"
    for iterations in (1, 3):
        tuitomo("quick", table, "--method", method, "--rays", "straight", "--iterations", iterations, *words)
        assert np.abs(np.log(model()[VELOCITY] / 0.1)).max() == pytest.approx(iterations * np.log(1.02), rel=0.02)


@pytest.mark.slow
def test_each_rule_of_table_b1_stops_the_iterations(tuitomo, table):
    def misfits(*words):
        tuitomo(
            "quick", table, "--method", "lsqr", "--max-change", 2, "--survey-errors", "off", "--project", "p", *words
        )
        return 1e9 * np.array(run_of(Path("p")).record.misfits)

    whole = misfits()
    assert len(whole) > 5
    np.testing.assert_allclose(misfits("--tolerance", whole[2] * 1.001), whole[:3])
    np.testing.assert_allclose(misfits("--iterations", 3), whole[:3])
    assert len(misfits("--correlation", 0.9)) == 2
    gains = 100 * (1 - whole[1:] / whole[:-1])
    assert len(misfits("--least-gain", 10)) == 2 + np.argmax(gains < 10) < len(whole)


@pytest.mark.slow
def test_straight_iterations_come_before_the_curved_ones(tuitomo, site):
    tuitomo("invert", site, "--method", "lsqr", "--rays", "straight", "--iterations", 2)
    tuitomo("invert", site, "--method", "lsqr", "--straight", 2, "--iterations", 3)
    straight, both = (run_of(site, name).record.misfits for name in ("run-2", "run-3"))
    assert both[:2] == pytest.approx(straight)
    assert len(both) == 5


@pytest.mark.parametrize("method", METHODS)
def test_only_the_plain_norm_follows_wild_times(tuitomo, tmp_path, method):
    tx, rx = crosshole()
    time = np.linalg.norm(rx - tx, axis=1) * 10 + np.random.default_rng(0).normal(0, 0.1, len(tx))
    time[[5, 60, 61, 62, 100]] += 15
    path, errors = write_table(tmp_path / "t.csv", tx, rx, time), {}
    noise = ["--noise", 0.1] * (method != "sirt")
    for norm in ("l2", "huber", "l1"):
        tuitomo("quick", path, "--method", method, "--norm", norm, "--rays", "straight", "--model", "model.csv", *noise)
        errors[norm] = np.sqrt(np.mean((model()[VELOCITY] / 0.1 - 1) ** 2))
    assert max(errors["huber"], errors["l1"]) < errors["l2"] / 2


def test_a_kept_start_keeps_its_edges(tuitomo, table, tmp_path):
    x, z = Grid(0, -6.1, 0.25, 0.25, 16, 24).centres.T
    start = np.column_stack([x, z, np.where((z < -2.1) & (z > -3.6), 0.12, 0.1)])
    np.savetxt(tmp_path / "start.csv", start, "%.6g", ",", header=f"x,z,{VELOCITY}", comments="")
    words = "--method", "lsqr", "--rays", "straight", "--cell", 0.25, "--start", "start.csv", "--smoothing", 3
    assert tuitomo("quick", table, *words, "--keep-start")["rms"] < tuitomo("quick", table, *words)["rms"] / 2


@pytest.mark.slow
def test_a_start_may_be_a_run_or_a_gradient(tuitomo, site):
    still = "--method", "lsqr", "--iterations", 1, "--max-change", 0.01
    tuitomo("invert", site, *still, "--start", "run-1")
    np.testing.assert_allclose(run_of(site).tomogram.velocity, run_of(site, "run-1").tomogram.velocity, rtol=2e-4)
    tuitomo("invert", site, *still, "--start", "0.08:0.11")
    np.testing.assert_allclose(run_of(site).tomogram.velocity[0, [-1, 0]], [0.08e9, 0.11e9], rtol=2e-4)


def test_the_rays_of_a_run_can_be_held(tuitomo, site):
    tuitomo("invert", site, "--method", "sirt", "--rays-of", "run-1")
    np.testing.assert_allclose(run_of(site).tomogram.coverage, run_of(site, "run-1").tomogram.coverage)
    tuitomo("rename", site, "run-1", "first")
    assert tuitomo("invert", site, "--like", "run-2")["rms"] == pytest.approx(1e9 * run_of(site, "run-2").rms)


def test_sirts_filters_take_out_a_spike_and_fill_unlit_cells():
    values, covered = np.ones((9, 9)), np.ones((9, 9), bool)
    values[4, 4], values[:, :3], covered[:, :3] = 50, -7, False
    np.testing.assert_allclose(filtered(values, covered, SirtOptions()), 1)
    assert filtered(values, covered, SirtOptions(median=1, mean=5))[4, 4] == pytest.approx(1 + 49 / 25)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["edges", "cokriging", "bayes", "sirt"])
def test_known_values_are_kept_exactly_or_by_their_variance(tuitomo, site, tmp_path, method):
    found = []
    for variance in (0, 0.002**2, 1):
        (tmp_path / "log.con").write_text("".join(f"{depth} 0.075 {variance}\n" for depth in (3.5, 4, 4.5)))
        tuitomo("hole", site, "B1", "--velocity-log", "log.con")
        # This log contradicts the times. A loose one would be taken as evidence of a wrong time zero.
        errors = ["--survey-errors", "off"] * (variance > 0 and method != "sirt")
        tuitomo("invert", site, "--method", method, *errors, *["--simulations", 4] * (method == "cokriging"))
        run = run_of(site)
        cell = run.tomogram.grid.cell_of(run.tomogram.plane.project(np.array([[0, 0, -4.0]])))[0]
        found.append(
            {
                name: values.reshape(-1, run.tomogram.grid.size)[:, cell]
                for name, values in run.arrays.items()
                if name in ("velocity", "sd", "realisations", "deformed")
            }
        )
    exact, loose, free = found
    for name, values in exact.items():
        np.testing.assert_allclose(values, 0 if name == "sd" else 0.075e9, rtol=1e-5)
    assert 0.0751e9 < loose["velocity"] < free["velocity"] - 0.002e9


def test_simulations_of_a_table_fit_nearly_as_well_as_the_estimate(tuitomo, site, tmp_path):
    tuitomo("export", site, "--picks", "picks.csv")
    rows = np.genfromtxt("picks.csv", delimiter=",", names=True)
    tx, rx = (np.column_stack([rows[f"{side}_{axis}"] for axis in "xyz"]) for side in ("tx", "rx"))
    table = write_table(tmp_path / "noisy.csv", tx, rx, np.random.default_rng(0).normal(rows["time_ns"], 0.1))
    facts = tuitomo("quick", table, "--simulations", 40, "--survey-errors", "off")
    least, most = facts["realisation_rms_range"]
    # Each has the noise that rays share too, which is about as large as the misfit.
    assert 0.9 * facts["rms"] < least < most < 2 * facts["rms"]


def test_simulations_leave_in_each_format_with_the_misfit_that_they_have(tuitomo, site):
    words = "--simulations", 40, "--threshold", 0.09, "--realisations", "--model", "model.csv", "--survey-errors", "off"
    facts, found = tuitomo("invert", site, *words), model()
    fields = np.array([found[f"realisation_{n}_m_per_ns"] for n in range(1, 41)])
    np.testing.assert_allclose(found["simulated_mean_m_per_ns"], fields.mean(axis=0), rtol=1e-6)
    np.testing.assert_allclose(found["simulated_sd_m_per_ns"], fields.std(axis=0, ddof=1), rtol=1e-4)
    np.testing.assert_allclose(found["probability_above"], (fields > 0.09).mean(axis=0), atol=0.03)
    np.testing.assert_allclose(found["best_realisation_m_per_ns"], fields[facts["best_realisation"] - 1])
    assert np.median(found["simulated_sd_m_per_ns"] / found[SD]) == pytest.approx(1, abs=0.1)

    tuitomo("export", site, "--model", "m.mat")
    tomo = loadmat("m.mat", simplify_cells=True)["tomo"]
    times = tomo["dt"] + tomo["lmoy"] * np.ravel(tomo["L"].sum(axis=1))
    np.testing.assert_allclose(
        np.sqrt(np.mean((times[:, None] - tomo["L"] @ tomo["simu"]) ** 2, 0)), tomo["diff1"], 1e-3
    )
    assert np.sqrt(np.mean((times - tomo["L"] @ tomo["sgr"]) ** 2)) < tomo["diff1"].min()

    tuitomo("invert", site, "--like", "run-2")
    assert run_of(site).record.data == run_of(site, "run-2").record.data


@pytest.mark.parametrize(("end", "probability"), [("low", 0.975), ("high", 0.025)])
def test_without_simulations_a_probability_comes_from_the_interval(tuitomo, site, end, probability):
    tuitomo("export", site, "--model", "model.csv")
    tuitomo("export", site, "--model", "model.csv", "--threshold", model()[f"velocity_{end}_m_per_ns"][100])
    assert model()["probability_above"][100] == pytest.approx(probability, abs=1e-4)


def test_an_interrupt_keeps_the_last_iteration(tuitomo, site, monkeypatch):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background starts with it ignored
    monkeypatch.setattr(
        Console, "show", lambda _, words, __: "Iteration 2" in words and signal.raise_signal(signal.SIGINT)
    )
    status, _, err = tuitomo.raw("invert", site)
    assert (status, err) == (130, "tuitomo: stopped. Iteration 2 is kept as run-2.\n")
    assert (run_of(site).record.cancelled, len(run_of(site).record.misfits), run_of(site).tomogram.sd) == (
        True,
        2,
        None,
    )


@pytest.mark.slow
def test_a_saved_covariance_is_used_as_it_is_and_follows_its_gather(tuitomo, site):
    words = "--structure", "spherical,6,2,10,0.5", "--structure", "matern,1,,,0.1,2", "--data-nugget", 0.09
    saved = tuitomo("covariance", site, *words, "--fit", "none")
    assert [saved[name] for name in ("structures", "range1", "dip1", "smoothness2")] == [
        ["spherical", "matern"],
        6,
        10,
        2,
    ]
    tuitomo("rename", site, SAMPLE, "line")
    facts = tuitomo("invert", site)
    assert facts["covariance"].items() <= saved.items()
    assert facts["noise"] == pytest.approx(0.3, rel=1e-3)

    fitted = tuitomo("covariance", site, "--structure", "exponential", "--hold", "dip1,data-nugget", "--rays", "run-1")
    assert (fitted["dip1"], fitted["data_nugget"], fitted["model_nugget"]) == pytest.approx((10, 0.09, 0))
    assert fitted["cross1"] != pytest.approx(2, rel=0.01)
    assert (run_of(site).stale, run_of(site, "run-1").stale) == (True, False)
    assert tuitomo("invert", site, "--covariance", "run-2")["rms"] == pytest.approx(facts["rms"])
    assert tuitomo("invert", site, "--covariance", "auto")["rms"] == pytest.approx(1e9 * run_of(site, "run-1").rms)
    tuitomo("remove", site, "line")
    assert not Project(site, write=False).covariances
    tuitomo("undo", site)
    assert list(Project(site, write=False).covariances) == ["line"]


def test_the_picked_sd_can_be_the_datas_error(tuitomo, table):
    tuitomo("import", "p", table)
    tuitomo("covariance", "p", "--picked-sd", "--data-nugget", 0.09, "--fit", "none")
    assert tuitomo("invert", "p", "--rays", "straight")["noise"] == pytest.approx(0.5)


def test_the_simplex_lowers_the_vv_misfit(tuitomo, table):
    tuitomo("import", "p", table)
    before = tuitomo("covariance", "p", "--structure", "gaussian,1,1,0,0.05", "--fit", "none", "--bin", 100)
    after = tuitomo("covariance", "p", "--fit", "vv", "--hold", "dip1", "--any-shape")
    assert after["vv_misfit"] < before["vv_misfit"] / 2
    assert after["dip1"] == 0


@pytest.mark.slow
def test_runs_are_compared_on_the_first_ones_grid(tuitomo, site):
    tuitomo("invert", site, "--method", "lsqr", "--cell", 0.5)
    facts, found = tuitomo("compare", site, "--model", "model.csv"), model()
    np.testing.assert_allclose(found["reference_m_per_ns"], run_of(site, "run-1").tomogram.velocity.ravel() / 1e9)
    change = 100 * (found[VELOCITY] / found["reference_m_per_ns"] - 1)
    np.testing.assert_allclose(found["difference_percent"], change, atol=1e-6)
    assert (facts["models"], facts["correlation"] > 0.9) == (["run-1", "run-2"], True)


@pytest.mark.parametrize("method", METHODS)
def test_a_checkerboard_is_resolved_better_when_it_is_coarse(tuitomo, site, method):
    tuitomo("invert", site, "--method", method, "--cell", 0.3)
    coarse, fine = (tuitomo("checkerboard", site, "--size", size)["correlation"] for size in (3, 0.3))
    assert coarse > max(0.7, fine + 0.3)


@pytest.mark.slow
def test_every_view_can_be_printed(tuitomo, site):
    tuitomo("invert", site, "--simulations", 3, "--start", 0.09)
    views = tuitomo.refusal("show", site, "nothing").split("It has ")[1].rstrip(".").split(", ")
    assert len(views) == 24
    for view in views:
        status, out, _ = tuitomo.raw("show", site, view)
        assert (status, "┤" in out, f"{view}: " in out) == (0, True, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("invert --smoothing 2", "no setting of edges. Give --method lsqr"),
        ("invert --method lsqr --simulations 2", "Give --method edges"),
        ("invert --min-velocity 0.1 --max-velocity 0.09", "must be less"),
        ("invert --min-velocity 1500", "Give velocities in m/ns"),
        ("invert --start nothing", "is no run, file or velocity"),
        ("invert --start 0", "far from the apparent velocity"),
        ("invert --start drawn", "No starting model is drawn"),
        ("invert --covariance run-9", "no run 'run-9'"),
        ("invert --method sirt --mean-filter 4", "odd"),
        ("invert --rays straight --rays-of run-1", "cannot be both"),
        ("invert --simulations 9000 --cell 0.04", "At most"),
        ("export --model m.csv --realisations", "has no realisations"),
        ("covariance --structure round", "The kinds are"),
        ("covariance --structure cubic,-1", "range1 must be a number"),
        ("covariance --structure cubic,1,1,0,1,1", "too many values"),
        ("covariance --hold range2", "no parameter 'range2'"),
        ("covariance --hold range1,cross1,dip1,sill1,data-nugget", "Every parameter is held"),
        ("covariance --rays bent", "no run 'bent'"),
        ("compare", "two different runs"),
        ("checkerboard --size 0.01", "do not suit this grid"),
        ("show --x 99 profile", "outside the section"),
    ],
)
def test_a_mistake_gets_one_message_and_changes_nothing(tuitomo, site, words, message):
    before, (command, *rest) = (site / "project.toml").read_bytes(), words.split()
    assert message in tuitomo.refusal(command, site, *rest)
    assert (site / "project.toml").read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize("method", ["edges", "cokriging", "lsqr", "bayes"])
def test_an_update_follows_new_picks_in_few_iterations(tuitomo, site, method):
    tuitomo("invert", site, "--method", method)
    # With no new pick, two more iterations change the model by a small share of its sd.
    same = tuitomo("invert", site, "--update", "run-2")
    sd_percent = 100 * same["median_velocity_sd_m_per_ns"] / same["median_velocity_m_per_ns"]
    assert tuitomo("compare", site, "run-2", "run-3")["rms_difference_percent"] < sd_percent / 5
    tuitomo("remove", site, "run-3")
    with Project(site) as project:
        picks, depth = project.picks(SAMPLE), Gather.of(project, SAMPLE).table.tx[:, 2]
        late = np.abs(depth - depth.max()) < 1.1
        project.commit(
            "Late", picks={SAMPLE: picks.with_times(late & picks.picked, picks.time + 4e-10, picks.sd, Status.MANUAL)}
        )
    facts = tuitomo("invert", site, "--update", "last")
    assert (facts["method"], facts["iterations"] <= 3, facts["stale"]) == (method, True, False)
    with Project(site) as project:
        before, after = (Run.of(project, name) for name in ("run-2", "run-3"))
        assert (after.record.settings["update"], settings_like(after).update) == ("run-2", None)
        assert np.nanmean((after.modelled - before.modelled)[late]) == pytest.approx(4e-10, rel=0.3)
        assert abs(np.nanmean((after.modelled - before.modelled)[~late])) < 4e-11

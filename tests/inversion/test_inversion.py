import numpy as np
import pytest

from tests.support.field import SIX, flags, geometry_of, prediction_error, strata_scores
from tests.support.surveys import crosshole, layered_table, write_table
from tuitomo.engine.inversion.smoothness import CosinePrior, roughness_spectrum
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.grid import Grid
from tuitomo.workflow.demo import sample_folder


def model(path="model.csv"):
    return np.genfromtxt(path, delimiter=",", names=True)


def velocity_at(path):
    _, found = read_file(path, ReadOptions())
    return lambda points: found.velocity.ravel()[found.grid.cell_of(points)]


@pytest.mark.parametrize("x_order", [1, 2])
def test_the_penalty_of_lsqr_is_by_finite_differences(x_order):
    grid, ratios = Grid(0, 0, 0.5, 0.25, 7, 9), []
    precision = CosinePrior(1 / roughness_spectrum(grid, 3.0, (x_order, 2)))
    scale = 2.25 / 2 / np.pi
    for values in np.random.default_rng(0).normal(size=(3, *grid.shape)):
        padded = np.pad(values, 1, mode="edge")
        along_x = (3 * scale / 0.5) ** 2 * np.diff(padded, 2, axis=0)[:, 1:-1]
        along_z = (scale / 0.25) ** 2 * np.diff(padded, 2, axis=1)[1:-1]
        slope = 3 * scale * np.diff(values, axis=0) / 0.5
        wanted = np.sum((values - along_z - along_x * (x_order == 2)) ** 2) + np.sum(slope**2) * (x_order == 1)
        ratios.append(values.ravel() @ precision.apply(values.reshape(-1, 1)) / wanted)
    np.testing.assert_allclose(ratios, [ratios[0]] * 3)


def test_exact_times_in_uniform_ground_give_uniform_ground(tuitomo, tmp_path):
    tx, rx = crosshole()
    tuitomo(
        "quick", write_table(tmp_path / "t.csv", tx, rx, np.linalg.norm(rx - tx, axis=1) / 0.11), "--model", "model.csv"
    )
    np.testing.assert_allclose(model()["velocity_m_per_ns"], 0.11, rtol=1e-5)


def test_a_gradient_and_its_noise_are_recovered(tuitomo, tmp_path):
    result = tuitomo(
        "quick", layered_table(tmp_path / "t.csv"), "--model", "model.csv", "--rays", "straight", "--method", "lsqr"
    )
    np.testing.assert_allclose(model()["velocity_m_per_ns"], 1 / (10 - 0.1 * model()["z"]), rtol=0.012)
    assert result["noise"] == pytest.approx(0.1, rel=0.25)


def test_a_few_wild_times_do_not_bend_the_image(tuitomo, tmp_path):
    tx, rx = crosshole()
    time = np.linalg.norm(rx - tx, axis=1) * 10 + np.random.default_rng(0).normal(0, 0.1, len(tx))
    time[[5, 60, 100]] += 15
    tuitomo("quick", write_table(tmp_path / "t.csv", tx, rx, time), "--model", "model.csv")
    np.testing.assert_allclose(model()["velocity_m_per_ns"], 0.1, rtol=0.02)


@pytest.mark.slow
def test_the_sample_survey_gives_its_stated_model(tuitomo):
    tuitomo("demo", "site")
    tuitomo("export", "site", "--model", "model.csv")
    found = model()
    true = velocity_at(sample_folder() / "true-model.csv")(np.column_stack([found["x"], found["z"]])) / 1e9
    assert np.std(true) / np.mean(true) > 0.09
    assert np.sqrt(np.mean((found["velocity_m_per_ns"] / true - 1) ** 2)) < 0.03


@pytest.mark.slow
@pytest.mark.data("ramac-six-holes")
def test_t0302_from_waveforms(tuitomo, field):
    result = tuitomo(
        "quick", SIX / "t0302.rad", *flags(**geometry_of("t0302")), "--project", "site", "--picks", "p.csv"
    )
    assert result["rms"] <= 1.2
    assert 0.075 <= result["median_velocity_m_per_ns"] <= 0.095
    assert 1000 < result["rays"] == len(model("p.csv"))
    assert (result["time_unit"], result["method"]) == ("ns", "edges")
    assert result["rays"] < 1300  # half the traces are noise


@pytest.mark.slow
@pytest.mark.data("arrenaes")
def test_arrenaes(tuitomo, field):
    results = [tuitomo("quick", field / "arrenaes" / f"AM13_data.{suffix}") for suffix in ("eas", "mat")]
    assert results[0]["rms"] <= 0.8
    assert results[0]["rms"] == pytest.approx(results[1]["rms"], rel=0.02)


@pytest.mark.data("arrenaes")
def test_arrenaes_is_predicted_where_it_was_not_seen(tuitomo, field, tmp_path):
    assert prediction_error(tuitomo, tmp_path) <= 0.338


@pytest.mark.slow
@pytest.mark.data("synthetic")
def test_strata(tuitomo, field):
    facts = tuitomo("quick", field / "synthetic" / "strata.csv", "--cell", 0.375, "--model", "model.csv")
    error, inside = strata_scores("model.csv")
    assert error <= 0.029
    assert 0.90 <= inside <= 0.99
    assert facts["noise"] == pytest.approx(0.5, rel=0.05)


@pytest.mark.slow
@pytest.mark.data("synthetic")
def test_strata_by_lsqr(tuitomo, field):
    tuitomo("quick", field / "synthetic" / "strata.csv", "--cell", 0.375, "--model", "model.csv", "--method", "lsqr")
    assert strata_scores("model.csv")[0] <= 0.033


@pytest.mark.data("synthetic")
def test_forward_through_the_true_strata_leaves_the_noise(tuitomo, field):
    """Those times came from another solver on a finer grid, with 0.5 ns of noise."""
    folder = field / "synthetic"
    assert (
        0.45 < tuitomo("forward", folder / "strata_truth.csv", folder / "strata.csv", "--out", "out.csv")["rms"] < 0.8
    )


def test_forward_through_a_tomogram_repeats_its_fit(tuitomo, site):
    run = tuitomo("invert", site, "--model", "model.csv", "--picks", "picks.csv")
    assert tuitomo("forward", "model.csv", "picks.csv", "--out", "out.csv")["rms"] == pytest.approx(
        run["rms"], rel=1e-3
    )


def test_a_thin_layer_in_a_zero_offset_profile_is_not_taken_for_outliers(tuitomo, tmp_path):
    tx, rx = (points[:: 20 + 1] for points in crosshole(20, separation=5))
    time = np.where(tx[:, 2] > -4.2, 50, 60) + np.random.default_rng(0).normal(0, 0.1, 20)
    path, points = write_table(tmp_path / "t.csv", tx, rx, time), np.array([[2.5, -2], [2.5, -8]])
    for words in (["--method", "lsqr"], ["--method", "lsqr", "--noise", 0.1], []):
        assert not tuitomo("quick", path, "--model", "model.csv", *words)["warnings"]
        np.testing.assert_allclose(velocity_at(tmp_path / "model.csv")(points), [0.1e9, 0.0833e9], rtol=0.02)


def test_times_that_no_model_fits_are_questioned(tuitomo, tmp_path):
    tx, rx = crosshole()
    time = np.random.default_rng(0).uniform(30, 90, len(tx))
    assert "No model fits" in tuitomo("quick", write_table(tmp_path / "t.csv", tx, rx, time))["warnings"][0]

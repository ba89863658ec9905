"""The method edges: its prior against dense algebra, and its results on synthetic ground whose truth is known."""

from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from tests.support.field_errors import faulty_table
from tests.support.scores import Model
from tests.support.surveys import crosshole, layered_table, write_table
from tests.support.volume import four_holes
from tuitomo.engine.geostat.layers import LayeredFactors
from tuitomo.engine.inversion.core.edges import Edges, edges_penalty
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.engine.volume.tracer import VolumeTracer
from tuitomo.survey.grid import Grid

FINE = Grid(0, -16, 0.125, 0.125, 64, 128)
X, Z = FINE.centres.T
INNER = (Z < -1.5) & (Z > -14.5)


def shot_through(velocity, path="t.csv"):
    """A seismic table between holes 8 m apart, traced on cells a quarter the size of those that invert it."""
    depths = -np.linspace(0.01, 15.99, 21)
    tx_z, rx_z = (z.ravel() for z in np.meshgrid(depths, depths, indexing="ij"))
    tx, rx = (np.column_stack([0 * z + x, 0 * z, z])[np.abs(tx_z - rx_z) < 11] for x, z in ((0, tx_z), (8, rx_z)))
    time = 1e3 * Tracer(FINE, tx[:, ::2], rx[:, ::2]).times(1 / velocity.reshape(FINE.shape), 5)
    return write_table(path, tx, rx, np.random.default_rng(0).normal(time, 0.008), unit="ms")


def inverted(tuitomo, table, *flags, method="edges"):
    facts = tuitomo("quick", table, "--cell", 0.5, "--method", method, "--model", "m.csv", *flags)
    return Model.read("m.csv"), facts


@pytest.mark.parametrize("shape", [(6, 5), (1, 7), (3, 4, 3), (5, 15)])
def test_the_priors_products_and_draws_are_of_one_gaussian(shape):
    random = np.random.default_rng(0)
    cells = int(np.prod(shape))
    edges = Edges.of(shape, random.normal(0, 0.3, cells), 10)
    covariance = edges.apply(np.eye(cells))
    draw = edges.sampler()
    white = np.linalg.solve(np.linalg.cholesky(covariance), np.transpose([draw(random) for _ in range(4000)]))
    np.testing.assert_allclose(np.cov(white), np.eye(cells), atol=0.1)


@pytest.mark.parametrize("shape", [(70, 3), (9, 31), (9, 8, 10)])
def test_layered_factors_solve_as_dense_algebra_does(shape):
    random = np.random.default_rng(0)
    places = np.indices(shape).reshape(len(shape), -1).T
    links = (cdist(places, places, "chebyshev") == 1) * random.uniform(size=(len(places),) * 2)
    matrix = np.diag(0.01 + (links + links.T).sum(axis=0)) - links - links.T
    fields = random.normal(size=(len(places), 3))
    np.testing.assert_allclose(matrix @ LayeredFactors(csr_array(matrix), shape).solve(fields), fields, atol=1e-9)


@pytest.mark.slow
def test_a_site_of_four_panels_is_one_ground_with_one_sharp_rockhead(tuitomo):
    def true(points):
        return np.where(points[:, 2] > -5 - 0.25 * points[:, 0] + 0.15 * points[:, 1], 1800.0, 3800)

    tx, rx = four_holes()
    fine = Grid.of((0, 0, -12), (0.25,) * 3, (24, 20, 48))
    time = 1e3 * VolumeTracer(fine, tx, rx).times(1 / true(fine.centres).reshape(fine.shape), 1)
    table = write_table("t.csv", tx, rx, np.random.default_rng(0).normal(time, 0.01), unit="ms")
    facts = tuitomo("quick", table, "--cell", 0.4, "--model", "m.csv")
    model = Model.read("m.csv")
    assert len(model.velocity) > 5000
    assert np.mean(np.abs(np.log(model.velocity / true(model.centres)))[model.covered]) < 0.03
    assert facts["survey_errors"] == []


def test_an_edge_may_change_its_height_far_more_freely_than_ground_may_vary_along_it():
    x, z = np.indices((20, 20))
    step = 0.3 * (x > z)
    edges = Edges.of(x.shape, step.ravel())
    precision = np.linalg.inv(edges.apply(np.eye(step.size)))
    along, higher = (field.ravel() @ precision @ field.ravel() for field in (step.T[::-1], step))
    assert along > 1000 * higher


def test_one_large_step_costs_less_than_a_ramp_of_the_same_height():
    z = np.indices((10, 20))[1].ravel()
    flat, step, ramp = (edges_penalty((10, 20), field, 1) for field in (0 * z, 0.5 * (z > 9), 0.5 * z / 19))
    assert 0 < step - flat < (ramp - flat) / 5


def test_a_rockhead_is_drawn_sharply_and_blames_no_survey_error(tuitomo):
    true = np.where(Z > -6 - 0.3 * X, 1700.0, 3800)
    table = shot_through(true)
    (model, facts), (kriged, _) = (inverted(tuitomo, table, method=method) for method in ("edges", "cokriging"))
    scores, of_kriging = (one.against(FINE.centres[INNER], true[INNER]) for one in (model, kriged))
    assert scores["error"] < min(0.03, 0.7 * of_kriging["error"])
    assert scores["held"] > 0.92
    assert scores["interval score"] < of_kriging["interval score"]
    assert facts["survey_errors"] == []


def test_qc_takes_no_rockhead_for_a_late_fan_but_still_finds_one(tuitomo):
    table = shot_through(np.where(Z > -6 - 0.3 * X, 1700.0, 3800))
    assert tuitomo("qc", table)["verdict"] == "pass"
    rows = np.loadtxt(table, delimiter=",", skiprows=1)
    fan = rows[:, 2] == np.unique(rows[:, 2])[4]
    late = write_table("late.csv", rows[:, :3], rows[:, 3:6], rows[:, 6] + 0.3 * fan, unit="ms")
    (finding,) = tuitomo("qc", late)["findings"]
    assert (finding["code"], finding["traces"]) == ("time-shift", list(np.flatnonzero(fan) + 1))


def test_the_adjoint_method_has_an_interval_that_holds_smooth_ground(tuitomo):
    table = faulty_table(2)
    model, _ = inverted(tuitomo, write_table("t.csv", table.tx, table.rx, table.time), method="adjoint")
    scores = model.against(table.points, table.velocity)
    assert (scores["held"] > 0.92, scores["interval score"] < 0.3) == (True, True)


def test_a_range_that_stops_at_its_bound_is_not_shown_as_fitted(tuitomo):
    facts = tuitomo("quick", layered_table("t.csv"), "--project", "p")
    tuitomo("report", "p", "--out", "r.html")
    assert (facts["range_at_bound"], "≥" in Path("r.html").read_text(encoding="utf-8")) == (True, True)


def test_a_voids_interval_reaches_down_to_water_and_the_rocks_does_not(tuitomo):
    radius = np.hypot(X - 4, Z + 8)
    true = np.where(radius < 1.3, 1500.0, 4000)
    model, _ = inverted(tuitomo, shot_through(true), "--threshold", 5000)
    assert np.genfromtxt("m.csv", delimiter=",", names=True)["probability_above"].max() < 0.025
    assert model.against(FINE.centres, true, radius < 1.3)["target held"] > 0.6
    rock = np.hypot(model.centres[:, 0] - 4, model.centres[:, 2] + 8) > 3
    assert model.low[rock].min() > 3400


def test_a_slow_bed_that_the_rays_must_cross_is_no_void(tuitomo):
    model, _ = inverted(tuitomo, shot_through(np.where(np.abs(Z + 8) < 1.3, 3000.0, 4000)))
    assert np.median(model.low[np.abs(model.centres[:, 2] + 8) < 1]) > 2500


def test_a_smooth_slow_lens_is_no_void(tuitomo, site):
    assert tuitomo("invert", site)["cautions"] == []


def test_smooth_ground_is_drawn_as_well_as_by_cokriging(tuitomo):
    table = faulty_table(2)
    path = write_table("t.csv", table.tx, table.rx, table.time)
    edges, kriged = (inverted(tuitomo, path, method=method)[0] for method in ("edges", "cokriging"))
    assert (
        edges.against(table.points, table.velocity)["error"]
        < 1.1 * kriged.against(table.points, table.velocity)["error"]
    )


def test_a_wrong_depth_is_still_found(tuitomo):
    table = faulty_table(1, ["depth-offset"])
    _, facts = inverted(tuitomo, write_table("t.csv", table.tx, table.rx, table.time))
    found = next(error for error in facts["survey_errors"] if error["kind"] == "depth")
    assert abs(found["size"]) == pytest.approx(abs(table.sizes["depth-offset"]), abs=0.1)


def test_exact_values_bounds_and_simulations_are_honoured(tuitomo):
    tuitomo("import", "p", layered_table("t.csv"))
    tuitomo("panel", "p", "one", "--members", "t")
    tuitomo("constrain", "p", "one", "--x", 2.2, "--z", -3.2, "--velocity", 0.08)
    words = "--method", "edges", "--simulations", 40, "--max-velocity", 0.1
    facts = tuitomo("invert", "p", *words[:-2])  # a member that is clipped to a bound fits less well
    assert facts["realisation_rms_range"][1] < 2 * facts["rms"]
    tuitomo("invert", "p", *words, "--model", "m.csv")
    model = Model.read("m.csv")
    known = np.isclose(model.velocity, 0.08e9, 1e-9)
    assert known.sum() == 1
    assert model.low[known] == model.high[known]
    assert model.high.max() <= 0.1e9 * (1 + 1e-9)
    assert ((model.low <= model.velocity) & (model.velocity <= model.high)).all()


def test_uniform_ground_with_no_noise_stays_uniform(tuitomo):
    tx, rx = crosshole()
    model, _ = inverted(tuitomo, write_table("t.csv", tx, rx, 10 * np.linalg.norm(rx - tx, axis=1)))
    np.testing.assert_allclose(model.velocity, 1e8, 2e-3)

"""The parts of the estimation against answers that are known otherwise."""

import itertools
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.stats import multivariate_normal
from scipy.stats import t as student

from tests.support.surveys import crosshole
from tests.support.volume import four_holes
from tuitomo.engine.geostat.blocks import Independent
from tuitomo.engine.geostat.kriging import Kriging
from tuitomo.engine.inversion.symptoms import coherent_share
from tuitomo.engine.survey_errors import averaging
from tuitomo.engine.survey_errors.acquisition import Acquisition, Clock
from tuitomo.engine.survey_errors.averaging import SpikeAndSlab, average_hypotheses
from tuitomo.engine.survey_errors.holes import find_holes, find_panels
from tuitomo.engine.survey_errors.statics import RECORD, SETTING, STATION, Statics
from tuitomo.engine.survey_errors.terms import ErrorModel
from tuitomo.engine.threads import Workers
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table


@given(st.integers(0, 10_000))
def test_with_gaussian_tails_averaging_equals_the_sum_over_every_hypothesis(seed):
    random = np.random.default_rng(seed)
    columns = random.normal(size=(12, 4))
    prior = SpikeAndSlab(
        np.array([0, 1, 1, 2]), random.uniform(0.05, 0.6, 3), np.full(3, 0.03), np.array([-1.2, 0, 0, 0])
    )
    data = columns @ (random.normal(size=4) * (random.random(4) < 0.5)) + random.normal(size=12)

    weights = []
    means = []
    hypotheses = np.array(list(itertools.product([False, True], repeat=3)))
    for present in hypotheses:
        covariance = np.diag(prior.variances(present))
        centre = prior.means(present)
        total = columns @ covariance @ columns.T + np.eye(12)
        chance = np.where(present, prior.chance, 1 - prior.chance).prod()
        weights.append(chance * multivariate_normal(columns @ centre, total).pdf(data))
        means.append(centre + covariance @ columns.T @ np.linalg.solve(total, data - columns @ centre))
    weights = np.array(weights) / sum(weights)

    with patch.object(averaging, "FREEDOM", 1e9):
        averaged = average_hypotheses(columns.T @ columns, columns.T @ data, prior)
    np.testing.assert_allclose(averaged.probability, weights @ hypotheses, atol=0.02)
    np.testing.assert_allclose(averaged.mean, weights @ means, atol=0.02)


@pytest.mark.parametrize("measured", [5.0, 8.0, 20.0])
def test_a_gross_error_has_the_size_that_students_t_gives_it(measured):
    """It is measured with an sd of 1, as is its prior, so Gaussian tails would halve it."""
    prior = SpikeAndSlab(np.array([0]), np.array([0.5]), np.array([0.03]), np.zeros(1))
    found = average_hypotheses(np.eye(1), np.array([measured]), prior).given(0).mean
    sizes = np.linspace(-10, 40, 5001)
    density = student(averaging.FREEDOM).pdf(sizes) * np.exp(-((sizes - measured) ** 2) / 2)
    assert found == pytest.approx(np.average(sizes, weights=density), abs=0.2)


@given(st.integers(0, 10_000))
def test_the_delay_of_a_hole_that_moves_is_the_change_of_its_rays_lengths(seed):
    tx, rx = four_holes(1.5)
    ends = np.stack([tx, rx])
    holes, hole_of = find_holes(tx, rx)
    count = len(tx)
    zeros = np.zeros(count)
    clocks = [Clock("c")]
    acquisition = Acquisition(ends, 0 * hole_of, hole_of, holes, zeros.astype(int), clocks, zeros, zeros, True)
    distance = np.linalg.norm(rx - tx, axis=1)
    model = ErrorModel(acquisition, np.arange(count), 1e-8 * distance)

    random = np.random.default_rng(seed)
    term = random.choice([term for term in model.terms if len(term.directions)])
    unknowns = 1e-5 * random.normal(size=len(term.directions))
    moved = ends.copy()
    inside = hole_of == term.owner
    moved[inside] += holes[term.owner].moves(term.kind, unknowns @ term.directions, ends[inside])
    exact = 1e-8 * (np.linalg.norm(moved[1] - moved[0], axis=1) - distance)
    np.testing.assert_allclose(term.shapes @ unknowns, exact, atol=1e-3 * np.abs(exact).max())


@given(st.integers(0, 10_000))
def test_holes_and_panels_are_found_in_any_order_when_deviated_and_far_from_the_origin(seed):
    random = np.random.default_rng(seed)
    tx, rx = four_holes()
    order = random.permutation(len(tx))
    lean = np.append(random.uniform(-0.08, 0.08, 2), 0)
    tx, rx = (ends[order] + np.outer(ends[order, 2], lean) + (5e5, 5e6, 300) for ends in (tx, rx))
    holes, hole_of = find_holes(tx, rx)
    assert (len(holes), hole_of.min(), (hole_of[0] != hole_of[1]).all()) == (4, 0, True)
    assert sorted(np.concatenate(list(find_panels(tx, rx).values()))) == list(range(len(tx)))


def test_a_surface_line_has_no_hole():
    line = np.column_stack([np.arange(30.0), np.zeros(30), np.zeros(30)])
    assert find_holes(line[:-5], line[5:])[0] == []


@pytest.mark.parametrize("rays", [8, 200])  # with the second, the system is condensed
def test_kriging_is_right_when_its_unknowns_have_very_different_units(rays):
    random = np.random.default_rng(0)
    sds = np.repeat([1e-9, 1.0], [6, 2])  # slownesses, and errors that are scaled to 1
    scaled = random.normal(size=(rays, 8))
    with Workers(1, Progress()) as workers:
        kriging = Kriging(Independent(sds**2), csr_array(1e-9 * scaled / sds), np.full(rays, 1e-18), workers)
        found = kriging.errors(slice(0, 2000), 0).std(axis=0, dtype=float)
    exact = np.sqrt(np.diag(np.linalg.inv(scaled.T @ scaled + np.eye(8))))
    np.testing.assert_allclose(found / sds, exact, rtol=0.06)


def test_each_shot_record_and_each_setting_of_a_string_has_a_static():
    """Six sources are shot into a string of four, and then again once the string has moved down by three."""
    setting, source, channel = (axis.ravel() for axis in np.mgrid[:2, :6, :4])
    columns = Statics(np.stack([source, channel + 3 * setting]), np.arange(48)).columns
    assert columns[STATION].shape == (48, 6 + 7)
    np.testing.assert_array_equal(columns[RECORD].toarray(), np.eye(12)[source + 6 * setting])
    np.testing.assert_array_equal(columns[SETTING].toarray(), np.eye(2)[setting])


def test_one_pass_of_fans_has_only_station_statics():
    source, receiver = (axis.ravel() for axis in np.mgrid[:6, :8])
    assert list(Statics(np.stack([source, receiver]), np.arange(48)).columns) == [STATION]


def test_noise_has_no_pattern_and_a_smooth_residual_has_one():
    tx, rx = crosshole(30)
    rays = Table(tx, rx, np.ones(900), np.ones(900), "ns")
    noise = np.random.default_rng(0).normal(size=900)
    assert coherent_share(rays, noise)[0] < 0.1
    smooth = 2 * np.sqrt(2) * np.sin(0.5 * (tx + rx)[:, 2])
    assert coherent_share(rays, noise + smooth) == pytest.approx((0.8, 2), rel=0.1)

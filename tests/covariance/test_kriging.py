"""The matrix-free paths, against the dense formulas of the textbooks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array, eye_array, vstack
from scipy.special import gamma, kv

from tests.support.fields import TRUE, lags_in_ranges, recovered
from tests.support.surveys import crosshole
from tuitomo.engine.geostat import condensed, lanczos, vv
from tuitomo.engine.geostat.convolution import Stationary
from tuitomo.engine.geostat.deformation import deform
from tuitomo.engine.geostat.kriging import Kriging
from tuitomo.engine.geostat.likelihood import Likelihood, LikelihoodPoint
from tuitomo.engine.geostat.parameters import ParameterBounds, ParameterSpace
from tuitomo.engine.geostat.structures import covariance_at
from tuitomo.engine.geostat.system import System
from tuitomo.engine.inversion.smoothness import CosinePrior, difference_spectrum
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.engine.threads import Workers
from tuitomo.survey.covariance import KINDS, Covariance, Structure
from tuitomo.survey.grid import Grid

GRID = Grid(0, -6.3, 0.5, 0.45, 8, 14)
NESTED = Covariance((Structure("exponential", 5, 2, 20, 0.6), Structure("spherical", 2, 1, -35, 0.3)), 0.05)
KNOWN_CELLS, KNOWN_VALUES, KNOWN_VARIANCES = [3, 4, 60, 108], [1.0, 0.8, -0.5, 0.2], [1e-6, 1e-6, 0.04, 0.3]


@pytest.fixture(scope="module")
def workers():
    with Workers(2) as pool:
        yield pool


def dense_nested():
    short = np.minimum(lags_in_ranges(GRID, 2, 1, -35), 1)
    spherical = 1 - 1.5 * short + 0.5 * short**3
    return 0.6 * np.exp(-3 * lags_in_ranges(GRID, 5, 2, 20)) + 0.3 * spherical + 0.05 * np.eye(GRID.size)


def linear_survey(stations=12, noise=0.1, known=False):
    """The ray matrix, each time's error variance, and data. With `known`, some cells' values follow as further data."""
    tx, rx = crosshole(stations, 5.5 / stations)
    matrix, random = Tracer(GRID, tx[:, ::2], rx[:, ::2]).straight(np.ones(GRID.shape)).matrix, np.random.default_rng(0)
    variance = (noise * random.uniform(0.5, 2, len(tx))) ** 2
    field = np.linalg.cholesky(dense_nested()) @ random.normal(size=GRID.size)
    data = random.normal(matrix @ field, np.sqrt(variance))
    if not known:
        return matrix, variance, data
    rows = csr_array(vstack([matrix, eye_array(GRID.size, format="csr")[KNOWN_CELLS]]))
    return rows, np.append(variance, KNOWN_VARIANCES), np.append(data, KNOWN_VALUES)


def textbook(prior, matrix, variance, data):
    """The mean and covariance by the guide's joint system, eqs. 2.28 to 2.31."""
    rows = matrix.toarray()
    weights = np.linalg.solve(rows @ prior @ rows.T + np.diag(variance), rows @ prior)
    return weights.T @ data, prior - weights.T @ rows @ prior


def test_the_convolution_is_the_dense_matrix():
    np.testing.assert_allclose(Stationary(GRID, NESTED).apply(np.eye(GRID.size)), dense_nested(), atol=1e-12)


@given(
    st.sampled_from(KINDS),
    st.floats(0.2, 60),
    st.floats(0.2, 60),
    st.floats(-90, 90),
    st.floats(0.2, 4),
    st.integers(1, 9),
)
def test_every_structure_is_a_valid_covariance(kind, range_, cross, dip, smoothness, nx):
    grid = Grid(0, 0, 0.5, 0.3, nx, 11)
    prior = Stationary(grid, Covariance((Structure(kind, range_, cross, dip, 1.0, smoothness),)))
    matrix = prior.apply(np.eye(grid.size))
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-9)
    np.testing.assert_allclose(np.diag(matrix), matrix[0, 0] if kind == "linear" else 1)
    assert np.linalg.eigvalsh(matrix).min() > -1e-9


@pytest.mark.parametrize("count", [50, 5000])  # the Bessel function itself, and its table
def test_the_shapes_are_those_of_the_textbooks(count):
    def shape(kind, h, smoothness=1.0):
        return covariance_at(Covariance((Structure(kind, 2, 1, 0, 1, smoothness),)), (2 * h, 0 * h), (8, 1))

    h = np.linspace(0, 3, count)
    np.testing.assert_allclose(shape("matern", h, 0.5), np.exp(-3 * h), atol=1e-7)
    scaled = 4.749031 * h  # (1 + x) exp(-x) is exp(-3) there
    np.testing.assert_allclose(shape("matern", h, 1.5), (1 + scaled) * np.exp(-scaled), atol=1e-6)
    scale = 4.0
    for _ in range(40):
        scale *= (scale * kv(1, scale) / gamma(1) / np.exp(-3)) ** 0.25
    np.testing.assert_allclose(shape("matern", h)[1:], scale * h[1:] * kv(1, scale * h[1:]), atol=1e-6)
    np.testing.assert_allclose(shape("linear", h)[0] - shape("linear", h), h, atol=1e-12)
    half = np.array([0.5, 1.0, 1.4])
    np.testing.assert_allclose(shape("cubic", half), [0.240234375, 0, 0], atol=1e-12)
    np.testing.assert_allclose(shape("gaussian", half[:2]), np.exp([-0.75, -3]))
    assert np.sign(shape("hole", half).round(9)).tolist() == [1, 0, -1]


@pytest.mark.parametrize("known", [False, True], ids=["free", "constrained"])
@pytest.mark.parametrize(("stations", "noise"), [(6, 0.1), (20, 0.1), (20, 1e-3)])  # fewer rays than cells, and more
def test_cokriging_is_the_dense_formula(workers, known, stations, noise):
    matrix, variance, data = linear_survey(stations, noise, known)
    mean, covariance = textbook(dense_nested(), matrix, variance, data)
    kriging = Kriging(Stationary(GRID, NESTED), matrix, variance, workers)
    system = System(matrix, variance, Stationary(GRID, NESTED), workers)
    np.testing.assert_allclose(system.signal(system.solve((data / system.sd)[:, None], 1e-9))[1][:, 0], mean, atol=1e-6)
    assert np.sqrt(np.mean((kriging.estimate(data) - mean) ** 2 / np.diag(covariance))) < 0.1  # it stops early
    # An sd from 128 members is in error by 1 / sqrt(2 × 128), which is 6 %.
    np.testing.assert_allclose(kriging.sd(0), np.sqrt(np.diag(covariance)), rtol=0.25)


@pytest.mark.parametrize("known", [False, True], ids=["free", "constrained"])
def test_condensed_rays_give_the_same_simulations(workers, monkeypatch, known):
    (matrix, variance, _), prior, found = linear_survey(20, known=known), Stationary(GRID, NESTED), []
    for least in (3, 99):
        monkeypatch.setattr(condensed, "MIN_RAYS_PER_CELL", least)
        assert condensed.Condensed.suits(System(matrix, variance, prior, workers)) == (least == 3)
        found.append(Kriging(prior, matrix, variance, workers).errors(slice(0, 20), 0))
    np.testing.assert_allclose(*found, atol=0.01)


def test_a_full_basis_is_followed_by_another(workers, monkeypatch):
    matrix, variance, data = linear_survey(12, 0.5)
    monkeypatch.setattr(lanczos, "MAX_VECTORS", 25)
    system = System(matrix, variance, Stationary(GRID, NESTED), workers)
    found = system.signal(system.solve((data / system.sd)[:, None], 1e-6))[1][:, 0]
    np.testing.assert_allclose(found, textbook(dense_nested(), matrix, variance, data)[0], atol=1e-3)


def test_the_prior_of_bayes_is_the_inverse_of_tesemas_first_differences():
    cells = np.eye(GRID.size).reshape(*GRID.shape, -1)
    along_x, along_z = (np.diff(cells, axis=axis).reshape(-1, GRID.size) for axis in (0, 1))
    differences = np.vstack([3.0 * along_x / GRID.dx, along_z / GRID.dz])
    dense = np.linalg.pinv(differences.T @ differences, hermitian=True)
    found = CosinePrior(difference_spectrum(GRID, 3.0)).apply(np.eye(GRID.size))
    np.testing.assert_allclose(found, dense / np.diag(dense).mean(), atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("range_", [2, 25])
def test_simulated_fields_have_their_covariance(kind, range_):
    prior = Stationary(GRID, Covariance((Structure(kind, range_, range_ / 3, 25, 1.0, 1.5),), 0.1))
    torus, root = prior._root
    impulse = np.fft.irfft2(root**2, torus)  # what a moving average of white noise has, exactly
    ix, iz = np.divmod(np.arange(GRID.size), GRID.nz)
    wanted = prior.apply(np.eye(GRID.size))
    np.testing.assert_allclose(impulse[ix[:, None] - ix, iz[:, None] - iz], wanted, atol=2e-3 * wanted[0, 0])


def test_simulations_have_the_prior_and_then_the_posterior_covariance(workers):
    matrix, variance, data = linear_survey(known=True)
    prior, random = Stationary(GRID, NESTED), np.random.default_rng(0)
    draw = prior.sampler()
    np.testing.assert_allclose(np.cov(np.array([draw(random) for _ in range(6000)]).T), dense_nested(), atol=0.07)

    mean, covariance = textbook(dense_nested(), matrix, variance, data)
    errors = Kriging(prior, matrix, variance, workers).errors(slice(0, 3000), 0)
    np.testing.assert_allclose(np.cov(errors.T), covariance, atol=0.12 * covariance.max())
    np.testing.assert_allclose((mean + errors)[:, KNOWN_CELLS[:2]], np.tile(KNOWN_VALUES[:2], (3000, 1)), atol=5e-3)
    assert np.mean((data - (mean + errors) @ matrix.T) ** 2 / variance) == pytest.approx(1, abs=0.15)


def test_the_seed_alone_decides_a_simulation(workers):
    matrix, variance, _ = linear_survey()
    prior = Stationary(GRID, NESTED)
    with Workers(1) as alone:
        few = Kriging(prior, matrix, variance, alone).errors(slice(0, 3), 7)
    kriging = Kriging(prior, matrix, variance, workers)
    np.testing.assert_allclose(kriging.errors(slice(0, 140), 7)[:3], few, atol=0.02)
    assert np.abs(kriging.errors(slice(0, 3), 8) - few).max() > 0.5


@given(st.integers(0, 1000), st.integers(1, 12))
def test_gradual_deformation_keeps_the_variance_and_fits_best(seed, count):
    random = np.random.default_rng(seed)
    residual, changes = random.normal(size=30), random.normal(size=(count, 30))
    weights = deform(residual, changes)
    assert weights @ weights == pytest.approx(1)
    assert np.linalg.norm(residual - weights @ changes) <= np.linalg.norm(residual - changes, axis=1).min() + 1e-9


@pytest.mark.parametrize(("stations", "tolerance"), [(7, 1e-3), (22, 12.0)])  # exact, and by probes
def test_the_likelihood_and_its_gradient_are_the_dense_ones(workers, stations, tolerance):
    matrix, variance, data = linear_survey(stations)
    search = ParameterSpace(
        {
            "range1": ParameterBounds(0.1, 99),
            "dip1": ParameterBounds(angle=True),
            "sill2": ParameterBounds(1e-3, 9),
            "error": ParameterBounds(0.1, 9),
        }
    )

    def model(values):
        return Stationary(GRID, NESTED.with_parameters(values)), values["error"] * variance

    def dense(vector):
        prior, errors = model(search.values(vector))
        whole = matrix @ prior.apply(matrix.T.toarray()) + np.diag(errors)
        return data @ np.linalg.solve(whole, data) + np.linalg.slogdet(whole)[1]

    at = search.vector({"range1": 3, "dip1": -10, "sill2": 1.0, "error": 2})
    point = LikelihoodPoint(Likelihood(matrix, data, model, search, 0, workers), at)
    slopes = [(dense(at + step) - dense(at - step)) / 2e-5 for step in 1e-5 * np.eye(4)]
    assert point.deviance == pytest.approx(dense(at), abs=3 * tolerance)
    np.testing.assert_allclose(point.slopes()[0], slopes, rtol=1e-3, atol=tolerance)
    assert dense(point.step()[0]) < dense(at)


def test_the_vv_plot_lies_on_its_diagonal_for_the_true_covariance():
    matrix, variance, _ = linear_survey()
    random, root = np.random.default_rng(0), np.linalg.cholesky(dense_nested())
    data = random.normal((matrix @ root @ random.normal(size=(GRID.size, 150))).T, np.sqrt(variance))
    surveys = [vv.Pairs(GRID, matrix, one, 0) for one in data]
    modelled, observed = surveys[0].modelled(NESTED, variance), np.mean([one.observed for one in surveys], axis=0)
    bins = vv.variograms(modelled, observed, 200, 0.5)
    assert bins.shape == (2, 25)
    assert vv.misfit(bins) < 0.15 < 1 < vv.misfit(bins * [[2], [1]])
    bins = vv.covariances(modelled, observed, 200, 1)
    np.testing.assert_allclose(*bins, atol=0.15 * bins.max())
    assert (np.diff(bins[0]) < 0).all()


@pytest.mark.slow
def test_the_likelihood_recovers_known_ranges_with_no_starting_values(tmp_path):
    range_, cross, dip, noise = np.median([recovered(tmp_path, seed, "likelihood") for seed in range(5)], axis=0)
    assert (range_, cross) == pytest.approx((TRUE["range"], TRUE["cross"]), rel=0.25)
    assert dip == pytest.approx(TRUE["dip"], abs=4)
    assert noise == pytest.approx(TRUE["noise"], rel=0.1)


def test_the_simplex_recovers_known_ranges_from_an_exact_vv_plot():
    matrix, variance, data = linear_survey()
    pairs, search = (
        vv.Pairs(GRID, matrix, data, 0),
        ParameterSpace({"range1": ParameterBounds(0.1, 99), "cross1": ParameterBounds(0.1, 99)}),
    )
    observed = pairs._centred(pairs._centred(matrix @ dense_nested() @ matrix.T + np.diag(variance)).T)

    def binned(values):
        return vv.variograms(pairs.modelled(NESTED.with_parameters(values), variance), observed, 50, 1.0)

    found = vv.simplex(binned, search, {"range1": 12, "cross1": 0.9}, Workers(1).progress)
    assert (found["range1"], found["cross1"]) == pytest.approx((5, 2), rel=0.15)

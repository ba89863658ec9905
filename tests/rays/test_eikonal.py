"""The eikonal solver and its adjoint, and elliptical rays, against analytic times and against each other."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.special import k0

from tests.support.analytic import CASES, Case, disc_error, gradient_errors, rough_ground
from tuitomo.engine.eikonal.solver import Eikonal
from tuitomo.engine.inversion.adjoint.bessel import Bessel
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.engine.threads import Workers
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.grid import Grid


def solved(grid, tx, rx, slowness, kind=None, refine=1, threads=1):
    with Workers(threads) as workers:
        return Eikonal(grid, tx, rx, refine, swap=False).times(slowness, kind, workers)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.gradient])
def test_the_error_falls_as_the_square_of_the_cell(name):
    coarse, fine = (CASES[name].error(cells) for cells in (20, 80))
    assert coarse < 1e-4
    assert fine < coarse / 14


@given(st.floats(0.5, 2), st.floats(-180, 180), st.floats(-0.1, 0.5))
def test_uniform_ground_is_exact(ratio, tilt, eta):
    # Beyond 1.5, a node beside the source may be reached before a neighbour that it should come from.
    assert Case(0, ratio, tilt, eta).error(12) < (1e-6 if 1 / 1.5 < ratio < 1.5 else 1e-3)


@pytest.mark.parametrize("inside", [3.75, 0.1], ids=["gallery of air", "shadow of a slow body"])
def test_times_round_a_disc(inside):
    coarse, fine = disc_error(inside, 40), disc_error(inside, 160)
    assert fine < min(0.007, coarse / 2)


def test_a_finer_forward_grid_nears_the_head_wave():
    grid, x = Grid(0, -6, 1, 1, 30, 6), np.linspace(12, 30, 7)
    slowness, rx = np.where(grid.centres[:, 1] > -3, 1, 0.4), np.column_stack([x, 0 * x])
    exact = 0.4 * x + 6 * np.sqrt(1 - 0.4**2)
    coarse, fine = (np.abs(solved(grid, 0 * rx, rx, slowness, refine=n) / exact - 1).max() for n in (1, 6))
    assert fine < min(0.004, coarse / 3)


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_is_that_of_finite_differences(seed):
    assert max(gradient_errors(seed).values()) < 1e-4
    assert max(gradient_errors(seed, held=False).values()) < 0.03


@given(st.integers(0, 1000))
def test_eikonal_and_shortest_path_times_agree(seed):
    grid, tx, rx, slowness, kind = rough_ground(seed, 5)
    kind = replace(kind, eta=0 * kind.eta)
    rays = Tracer(grid, tx, rx, 1).curved(slowness, 15, kind)
    np.testing.assert_allclose(solved(grid, tx, rx, slowness, kind, 3), rays.times, rtol=0.004)


@given(st.integers(0, 1000))
@example(207)
@example(714)
def test_violent_contrasts_give_times_between_the_extremes(seed):
    grid, tx, rx, _, kind = rough_ground(seed, 5)
    slowness = np.random.default_rng(seed).choice([1.0, 5.0], grid.shape)
    kind = Anisotropy.of(grid.shape, 1.5, kind.tilt, 0.2)
    with Workers(1) as workers:
        times, gradient = Eikonal(grid, tx, rx).gradient(slowness, kind, lambda _, t: 0 * t + 1, workers)
    fastest = solved(grid, tx, rx, 0 * slowness + 1, kind)
    assert ((times > 0.95 * fastest) & (times < 5 * fastest)).all()
    assert -(gradient.vv + gradient.vh).sum() == pytest.approx(times.sum())  # time is in proportion to slowness


def test_sensors_on_corners_edges_and_nodes_and_any_number_of_threads():
    grid, points = Grid(0, 0, 1, 0.5, 4, 6), np.array([[0, 0], [4, 3], [0.5, 0.25], [2, 0], [1.5, 1.25], [4, 1.1]])
    tx, rx = points.repeat(6, axis=0), np.tile(points, (6, 1))
    times = solved(grid, tx, rx, np.full(grid.shape, 2.0))
    np.testing.assert_allclose(times, 2 * np.linalg.norm(rx - tx, axis=1), atol=1e-6)
    assert (solved(grid, tx, rx, np.full(grid.shape, 2.0), threads=3) == times).all()


@given(st.floats(0.5, 2), st.floats(0, 180))
def test_rays_in_a_uniform_tilted_ellipse_are_exact(ratio, tilt):
    grid, tx, rx, slowness, _ = rough_ground(0, 4)
    spans, kind, tracer = rx - tx, Anisotropy.of(grid.shape, ratio, tilt), Tracer(grid, tx, rx, 1)
    off = np.arctan2(spans[:, 1], spans[:, 0]) + np.radians(tilt)
    exact = np.linalg.norm(spans, axis=1) * np.sqrt(np.cos(off) ** 2 / ratio + np.sin(off) ** 2 * ratio)
    for rays in (tracer.straight(0 * slowness + 1, kind), tracer.curved(0 * slowness + 1, 3, kind)):
        np.testing.assert_allclose(rays.times, exact, rtol=1e-6)


def test_the_rays_slopes_in_ratio_and_tilt_are_those_of_finite_differences():
    grid, tx, rx, slowness, kind = rough_ground(1)
    tracer, way = Tracer(grid, tx, rx), np.random.default_rng(0).normal(size=grid.shape)
    rays = tracer.straight(slowness, kind, slopes=True)
    moved = replace(kind, ratio=kind.ratio * np.exp(1e-6 * way)), replace(kind, tilt=kind.tilt + np.degrees(1e-6))
    for changed, slope in zip(moved, (rays.slopes[0] @ way.ravel(), rays.slopes[1]), strict=True):
        np.testing.assert_allclose((tracer.straight(slowness, changed).times - rays.times) / 1e-6, slope, atol=1e-5)


def test_the_bessel_filter_spreads_a_point_as_k0_with_a_length_for_each_axis():
    grid, point = Grid(0, 0, 0.1, 0.05, 201, 201), np.zeros((201, 201))
    point[100, 100] = 1
    spread, away = Bessel(grid, 1.5, 0.6)(point).reshape(grid.shape), np.arange(10, 40)
    scale = grid.dx * grid.dz / (2 * np.pi * 1.5 * 0.6)
    np.testing.assert_allclose(spread[100 + away, 100], scale * k0(away * 0.1 / 1.5), rtol=0.01)
    np.testing.assert_allclose(spread[100, 100 + away], scale * k0(away * 0.05 / 0.6), rtol=0.01)

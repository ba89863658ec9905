"""Thomsen's delta by the adjoint method, smoothing that widens at the sources, and the misfit map of a diagnosis."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support import anisotropic
from tests.support.analytic import rough_ground
from tests.support.driving import running
from tests.support.surveys import crosshole, write_table
from tuitomo.engine.anisotropy import Uniform, misfit_map
from tuitomo.engine.eikonal.solver import Eikonal
from tuitomo.engine.inversion.adjoint.bessel import Bessel, widening_near
from tuitomo.engine.threads import Workers
from tuitomo.survey.grid import Grid


def test_the_gradient_for_delta_is_that_of_finite_differences():
    grid, tx, rx, slowness, kind = rough_ground(0)
    way = np.random.default_rng(0).normal(size=grid.shape)
    solver = Eikonal(grid, tx, rx)
    solver.factored = kind

    def total(step):
        delta = kind.delta + step * way
        return solver.times(slowness, replace(kind, eta=(kind.epsilon - delta) / (1 + 2 * delta)), workers).sum()

    with Workers(1) as workers:
        gradient = solver.gradient(slowness, kind, lambda rays, _: np.ones(len(rays)), workers)[1]
        assert gradient.by_delta(kind) @ way.ravel() == pytest.approx((total(1e-6) - total(-1e-6)) / 2e-6, rel=1e-3)


@pytest.mark.parametrize("eta", [0, 0.1])
def test_delta_is_found_in_a_block_from_analytic_times(tuitomo, eta):
    table = anisotropic.block(0).table
    medium = Uniform(4000, 1.1, 20, eta)
    run, _, rise = (table.rx - table.tx).T
    times = 1e6 * table.distance / medium.along(np.degrees(np.arctan2(rise, run)))
    write_table(Path("t.csv"), table.tx, table.rx, np.random.default_rng(0).normal(times, 0.3), unit="us")
    words = "--method", "adjoint", "--anisotropy", "tilted", "--find-delta", "--model", "m.csv", "--project", "p"
    assert tuitomo("quick", "t.csv", *words)["rms"] < 0.5
    assert np.genfromtxt("m.csv", delimiter=",", names=True)["delta"].mean() == pytest.approx(medium.delta, abs=0.015)
    assert "Kernel of delta" in tuitomo.raw("show", "p", "delta", "kernel-delta")[1]


def test_the_filter_widens_at_the_sources_only_and_stays_its_own_transpose():
    grid = Grid(0, 0, 0.25, 0.2, 40, 30)
    sources = np.column_stack([np.zeros(12), np.arange(12) / 2])
    one, other = np.random.default_rng(0).normal(size=(2, grid.size))
    plain = Bessel(grid, 0.6, 0.3)
    np.testing.assert_allclose(Bessel(grid, 0.6, 0.3, np.ones(grid.shape))(one), plain(one), atol=1e-12)
    widened = Bessel(grid, 0.6, 0.3, widening_near(grid, sources, 5))
    assert widened(one) @ other == pytest.approx(one @ widened(other))
    roughness = [np.diff(smooth(one).reshape(grid.shape)).std(axis=1) for smooth in (plain, widened)]
    assert roughness[1][0] < 0.3 * roughness[0][0]
    assert roughness[1][-1] == pytest.approx(roughness[0][-1], rel=0.01)


def test_source_smoothing_lessens_the_imprint_of_source_delays(tuitomo):
    tx, rx = crosshole(16)
    delays = np.repeat(np.random.default_rng(0).normal(0, 0.3, 16), 16)
    write_table(Path("t.csv"), tx, rx, 10 * np.linalg.norm(rx - tx, axis=1) + delays)
    imprints = []
    for factor in (1, 6):
        tuitomo(
            "quick", "t.csv", "--method", "adjoint", "--cell", 0.25, "--source-smoothing", factor, "--model", "m.csv"
        )
        found = np.genfromtxt("m.csv", delimiter=",", names=True)
        imprints.append(found["velocity_m_per_ns"][found["x"] < 0.5].std())
    assert imprints[1] < 0.7 * imprints[0]


def test_the_misfit_map_is_least_at_the_true_medium():
    angles = np.random.default_rng(0).integers(-90, 90, 500) * 1.0
    velocities = Uniform(3000, np.sqrt(1.06), -35).along(angles)
    misfits = misfit_map(angles, velocities, np.arange(7) / 100, np.arange(-90, 90, 5.0))
    assert np.unravel_index(np.argmin(misfits), misfits.shape) == (11, 3)
    assert misfits.min() < 1e-9
    assert misfits[0, 0] == pytest.approx(np.log(velocities).std())


async def test_the_misfit_map_is_on_the_screen_and_in_the_command(tuitomo, site):
    assert "RMS misfit" in tuitomo.raw("anisotropy", site)[1]
    async with running(site, "inversion") as user:
        await user.press("a m")
        await user.sees("tilt (°)")

"""Plans of surveys, against hand calculations, inversions and the real survey t0302."""

from pathlib import Path

import numpy as np
import pytest

import tuitomo as api
from tests.support.driving import running
from tests.support.surveys import write_table
from tuitomo.engine.design import Design, best_additions
from tuitomo.survey.grid import Grid


def test_counts_and_range_by_hand():
    plan = api.plan(separation=4, bottom=11, step=0.5, tx_step=1, attenuation=0, dynamic_range=55)
    assert (plan["traces"], plan["fans"], plan["wavelength_m"]) == (11 * 21, 11, pytest.approx(1))
    assert plan["signal_range_m"] == pytest.approx(100, rel=0.01)


def test_the_plan_of_t0302_has_its_aperture(tuitomo):
    """Its attenuation is about 1.3 Np/m, and it shows arrivals to 57°."""
    plan = tuitomo("plan", "--separation", 2.85, "--bottom", 15, "--step", 0.3, "--attenuation", 1.3)
    assert plan["steepest_ray_deg"] == pytest.approx(57, abs=3)


def test_closer_stations_and_shorter_waves_do_better():
    usual, sparse, low = (
        api.plan(separation=5, bottom=12, **more)
        for more in ({"step": 0.25}, {"step": 2}, {"step": 0.25, "frequency": 25})
    )
    assert usual["median_velocity_sd_percent"] < min(one["median_velocity_sd_percent"] for one in (sparse, low))
    assert usual["smallest_body_m"] < low["smallest_body_m"]


def test_the_expected_sd_is_the_error_of_the_best_estimate():
    random = np.random.default_rng(0)
    design = Design(Grid(0, -6, 0.5, 0.5, 8, 12), 1e8, 1e-8, 0.1, 4.0)
    tx, rx = (np.column_stack([np.full(40, x), random.uniform(-6, 0, 40)]) for x in (0, 4))
    kernels = design.kernels(tx, rx, np.full(40, 3e-10))
    np.testing.assert_allclose(kernels.sum(axis=1) * 3e-10, np.linalg.norm(rx - tx, axis=1) / 1e8)
    truths = random.multivariate_normal(np.zeros(96), design.prior, 3000).T
    data = kernels @ truths + random.normal(size=(40, 3000))
    estimates = design.prior @ kernels.T @ np.linalg.solve(kernels @ design.prior @ kernels.T + np.eye(40), data)
    sd = np.sqrt(np.diag(design.posterior(kernels.T @ kernels)))
    np.testing.assert_allclose(np.std(estimates - truths, axis=1), sd, rtol=0.06)
    np.testing.assert_allclose(best_additions(design.prior, [kernels[:2], kernels], 1)[0][1], sd)


def test_the_extra_fans_fill_a_gap(tuitomo):
    tx, rx = (depth.ravel() for depth in np.meshgrid([1, 2, 3, 4, 5, 11, 12.0], np.arange(1, 12.1, 0.5)))
    ends = (np.column_stack([x + 0 * tx, 0 * tx, -depth]) for x, depth in ((0, tx), (5, rx)))
    tuitomo("import", "p", write_table(Path("t.csv"), *ends, np.hypot(5, tx - rx) * 10))
    plan = tuitomo("plan", "p", "--fans", 2)
    assert 6 < plan["fans"][0]["tx_position_m"] < 10
    assert plan["mean_sd_percent"] > plan["fans"][0]["mean_sd_percent"] > plan["fans"][1]["mean_sd_percent"]


def test_refusals(tuitomo):
    assert "needs two holes" in tuitomo.refusal("plan")
    assert "reaches only" in tuitomo.refusal("plan", "--separation", 50, "--bottom", 20, "--attenuation", 1)
    assert "less than one step" in tuitomo.refusal("plan", "--separation", 5, "--bottom", 0.5)


async def test_from_the_screen(site):
    async with running(site) as user:
        await user.press("N enter")
        assert "The signal reaches" in user.text
        await user.press("escape j N enter")
        assert "These fans would cut it most" in user.text

"""Elliptical anisotropy about a vertical axis, in 3D."""

from pathlib import Path

import numpy as np
import pytest

from tests.support.driving import running
from tests.support.surveys import write_table
from tests.support.volume import four_holes, gradient_times
from tuitomo.engine.volume.tracer import VolumeTracer
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.grid import Grid

RATIO = 1.12
GRID = Grid.of((0, 0, -12), (0.5,) * 3, (12, 10, 24))


def exact(tx, rx, ratio=RATIO):
    """In ns. Stretching the depths by the ratio makes the medium isotropic, with the velocity Vh."""
    stretch = (1, 1, ratio)
    return gradient_times(tx * stretch, rx * stretch, 0.08 * ratio**0.5, 0.004 / ratio**0.5)


@pytest.mark.parametrize("ratio", [0.7, RATIO, 1.6])
def test_times_in_a_gradient_are_the_analytic_ones(ratio):
    tx, rx = four_holes(1.4)
    slowness = 1 / (0.08 - 0.004 * GRID.centres[:, 2]).reshape(GRID.shape)
    error = VolumeTracer(GRID, tx, rx).times(slowness, 1, Anisotropy.of(GRID.shape, ratio)) / exact(tx, rx, ratio) - 1
    assert np.abs(error).mean() < 0.003


def test_the_derivative_by_the_ratio_is_that_of_finite_differences():
    random = np.random.default_rng(0)
    tracer = VolumeTracer(GRID, *four_holes(2.3))
    slowness, logs, way = random.uniform(9, 11, GRID.shape), *random.normal(0, 0.1, (2, *GRID.shape))
    more, at, less = (
        tracer.straight(slowness, Anisotropy.of(GRID.shape, np.exp(logs + step * way)), True)
        for step in (1e-6, 0, -1e-6)
    )
    np.testing.assert_allclose(at.slopes[0] @ way.ravel(), (more.times - less.times) / 2e-6, atol=1e-6)


@pytest.mark.slow
async def test_it_is_found_exported_and_modelled_again(tuitomo):
    tx, rx = four_holes(1.1)
    write_table(Path("t.csv"), tx, rx, np.random.default_rng(0).normal(exact(tx, rx), 0.1))
    facts = tuitomo("quick", "t.csv", "--anisotropy", "elliptical", "--project", "p", "--model", "m.csv")
    assert len(facts["cells"]) == 3
    assert facts["anisotropy_percent"] == pytest.approx(12, abs=1)
    found = np.genfromtxt("m.csv", delimiter=",", names=True)
    error = found["velocity_m_per_ns"] / (0.08 - 0.004 * found["z"]) - 1
    assert np.sqrt(np.mean(error[found["ray_length_m"] > 0] ** 2)) < 0.015
    assert tuitomo("forward", "m.csv", "t.csv", "--out", "again.csv")["rms"] < 0.3
    assert tuitomo("anisotropy", "p")["anisotropy_percent"] == pytest.approx(12, abs=2)
    assert tuitomo("invert", "p", "--method", "lsqr", "--anisotropy", "elliptical", "--epsilon", 0.127)["rms"] < 0.3
    assert "axis of anisotropy is vertical" in tuitomo.refusal("invert", "p", "--anisotropy", "tilted")
    async with running(Path("p"), "inversion") as user:
        await user.press("v")
        await user.sees("Anisotropy")
        await user.press("v v v v v v a")
        await user.sees("Best uniform model")

"""Kriging the means of neighbouring rays, where rays far outnumber cells."""

from pathlib import Path

import numpy as np
import pytest

from tests.support.surveys import crosshole, write_table
from tuitomo.engine.inversion import stacking


def test_the_means_give_the_model_the_sd_and_the_statics_of_all_the_rays(tuitomo, monkeypatch):
    tx, rx = crosshole(48, 0.125)
    late = 2.0 * (tx[:, 2] == -3)
    times = np.linalg.norm(rx - tx, axis=1) * (10 - 0.2 * (tx + rx)[:, 2] / 2) + late
    write_table(Path("t.csv"), tx, rx, np.random.default_rng(0).normal(times, 0.2))
    models = []
    for means in (len(tx), 400):
        monkeypatch.setattr(stacking, "WANTED_MEANS", means)
        # A lone gradient hardly fixes a covariance's dip, and the prior of bayes has none.
        facts = tuitomo("quick", "t.csv", "--method", "bayes", "--cell", 0.4, "--model", "m.csv")
        assert facts["rms"] == pytest.approx(0.2, rel=0.1)  # the late source alone would add 0.29 ns
        models.append(np.genfromtxt("m.csv", delimiter=",", names=True))
    whole, stacked = models
    assert not np.array_equal(whole, stacked)
    np.testing.assert_allclose(stacked["velocity_m_per_ns"], whole["velocity_m_per_ns"], rtol=0.01)
    # Each sd is from its own 128 members, so the ratio of two has an error of 9 %.
    ratio = stacked["velocity_sd_m_per_ns"] / whole["velocity_sd_m_per_ns"]
    assert (np.mean(ratio), np.std(ratio)) == (pytest.approx(1, abs=0.1), pytest.approx(0, abs=0.12))


def test_a_mean_has_the_variance_of_its_rays_together():
    stack = stacking.Stack(np.array([0, 1, 0]), np.array([1.0, 4, 4]))
    assert stack.data(np.array([10.0, 7, 20])) == pytest.approx([12, 7])
    assert stack.variance(np.array([1.0, 4, 4])) == pytest.approx([0.8, 4])

import numpy as np
import pytest

from tests.support.pulses import pulses
from tuitomo.engine.signal import filters, measure
from tuitomo.engine.time_zero import fit_air_shot, timing_from_air
from tuitomo.survey.units import AIR_VELOCITY

TIME = np.arange(2000)


def wave(period):
    return np.sin(2 * np.pi * TIME / period)[None]


def test_band_pass_keeps_the_band_in_phase_and_halves_its_corners():
    passed = filters.band_pass(wave(40) + wave(800) + wave(5), 1 / 200, 1 / 12)
    np.testing.assert_allclose(passed[:, 500:-500], wave(40)[:, 500:-500], atol=0.02)
    for corner in (200, 12):
        assert filters.band_pass(wave(corner), 1 / 200, 1 / 12)[:, 500:-500].max() == pytest.approx(0.5, abs=0.01)


def test_dewow_removes_a_drift_and_keeps_the_wave():
    np.testing.assert_allclose(filters.dewow(wave(20) + TIME * 0.01, 41)[:, 99:-99], wave(20)[:, 99:-99], atol=0.01)


def test_drift_removal_puts_nothing_before_an_onset():
    assert not filters.remove_drift(pulses(np.array([300.0]), np.ones(1), 32, 600) + 7, 96)[:, :300].round(12).any()


def test_gains_level_a_decaying_wave():
    decaying = wave(20) * np.exp(-TIME * 0.002) / (TIME + 1)
    assert filters.envelope_decay(decaying * (TIME > 100) + 1e-9, 20) == pytest.approx(0.002, rel=0.05)
    np.testing.assert_allclose(decaying * filters.spreading_gain(2000, 0.002), wave(20), atol=0.01)
    assert np.abs(decaying * filters.automatic_gain(decaying, 61))[0, 200:900].max() == pytest.approx(2**0.5, rel=0.1)


def test_denoising_cuts_the_noise():
    clean = pulses(np.full(20, 200.0), np.full(20, 10.0), 64, 600)
    noisy = clean + np.random.default_rng(0).normal(size=clean.shape)
    assert np.std(filters.denoise(noisy, 64) - clean) < 0.4


def test_turning_points_of_a_sine():
    np.testing.assert_allclose(
        measure.turning_points(np.sin(2 * np.pi * (TIME[:50] - 1.3) / 40)), 1.3 + 10 * np.arange(5), atol=0.02
    )


def test_aic_finds_a_change_of_variance():
    values = np.random.default_rng(0).normal(size=(10, 300)) * np.where(TIME[:300] < 120, 1, 30)
    np.testing.assert_allclose(measure.aic_onset(values, np.full(10, 300)), 120, atol=2)


def test_fixed_air_shots_give_time_zero_and_drift_despite_a_dud():
    distance, flight = np.full(8, 3.0), 3 / AIR_VELOCITY
    before, after = np.full(8, 5e-9 + flight), np.full(8, 7e-9 + flight)
    after[0] = 90e-9
    timing = timing_from_air([fit_air_shot(distance, before), fit_air_shot(distance, after)], None)
    np.testing.assert_allclose(timing.zero(np.array([0, 0.5, 1])), [5e-9, 6e-9, 7e-9], atol=1e-15)
    assert timing.factor == 1


def test_a_walk_away_gives_the_time_step_factor():
    distance = np.arange(1, 9.0)
    time = 4e-9 + distance / AIR_VELOCITY / 1.03  # a clock that runs 3 % slow
    time[5] += 20e-9
    timing = timing_from_air([fit_air_shot(distance, time)], None)
    assert (timing.factor, timing.first * 1e9) == pytest.approx((1.03, 4))

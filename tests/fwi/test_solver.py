"""The frequency-domain solver against analytic fields, and its gradient against finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import hankel2

from tuitomo.engine.fwi import helmholtz
from tuitomo.engine.fwi.misfit import Experiment, Simulator, mesh_for
from tuitomo.engine.fwi.spectra import Spectra
from tuitomo.engine.fwi.stages import _total_variation, misfit_of
from tuitomo.engine.petrophysics.electrical import EPSILON_0, SPEED_OF_LIGHT
from tuitomo.engine.threads import Workers
from tuitomo.survey.grid import Grid

GRID = Grid(0, -4, 0.25, 0.25, 12, 16)


def experiment(radar, seed=0, tilt=0.0):
    """The wavelength is 1 m at the higher frequency."""
    random = np.random.default_rng(seed)
    tx, rx = (
        np.column_stack([np.zeros(12), np.repeat([-0.3, -2.1, -3.7], 4)]),
        random.uniform((2.8, -4), (3, 0), (12, 2)),
    )
    hertz = np.array([0.5, 1]) * (1e8 if radar else 2000)
    values = random.normal(size=(2, 12)) + 1j * random.normal(size=(2, 12))
    spectra = Spectra(hertz, 0.3 * hertz[0], 1 / hertz[0], values, np.ones(12), np.zeros(12), np.arange(12) // 8)
    axes = np.broadcast_to([np.sin(tilt), np.cos(tilt)], (2, 12, 2)) if radar else None
    return Experiment(GRID, spectra, tx, rx, axes), np.log(
        [np.full(GRID.shape, 1 / hertz[1]), np.full(GRID.shape, 0.004)]
    )


def error_against_analytic(radar, fineness, tilt=0.0):
    tried, model = experiment(radar, tilt=tilt)
    omega = tried.spectra.omega[1]
    found = Simulator(tried, mesh_for(tried, model, fineness * tried.spectra.hertz[1])).solve(model, 1).values
    span = tried.rx - tried.tx
    r = np.linalg.norm(span, axis=1)
    if radar:
        permittivity = (SPEED_OF_LIGHT / 1e8) ** 2 + 0.004 / (1j * omega * EPSILON_0)
        k = omega / SPEED_OF_LIGHT * np.sqrt(permittivity)
        across = (span @ (np.cos(tilt), -np.sin(tilt)) / r) ** 2
        exact = across * hankel2(0, k * r) + (1 - 2 * across) * hankel2(1, k * r) / (k * r)
    else:
        exact = hankel2(0, omega / 2000 * (1 - 0.002j) * r)
    return np.linalg.norm(found - exact * np.vdot(exact, found) / np.vdot(exact, exact)) / np.linalg.norm(found)


@pytest.mark.parametrize(("radar", "tilt"), [(True, 0), (True, 0.4), (False, 0)])
def test_uniform_ground_gives_the_analytic_field(radar, tilt):
    usual, fine = (error_against_analytic(radar, fineness, tilt) for fineness in (1, 2))
    assert usual < 0.03
    assert fine < usual / 5


@pytest.mark.parametrize(("radar", "surface"), [(True, np.inf), (True, -0.1), (False, np.inf)])
def test_the_gradient_is_that_of_finite_differences(monkeypatch, radar, surface):
    monkeypatch.setattr(helmholtz, "PRECISION", complex)
    random = np.random.default_rng(1)
    tried, model = experiment(radar, tilt=0.2)
    model = model + random.normal(0, 0.08, model.shape)
    with Workers(2) as workers:
        misfit = misfit_of(replace(tried, surface=surface), model, [0, 1], workers)
        gradient = misfit.with_gradient(model)[1]
        for part in range(2):
            step = 1e-5 * random.normal(size=model.shape) * (np.arange(2) == part)[:, None, None]
            difference = (misfit.with_gradient(model + step)[0] - misfit.with_gradient(model - step)[0]) / 2
            assert np.sum(gradient * step) == pytest.approx(difference, rel=1e-5)


def test_so_is_that_of_the_total_variation():
    fields, step = np.random.default_rng(0).normal(size=(2, 2, 5, 7))
    more, less = (_total_variation(fields + sign * 1e-6 * step, (3, 4))[0] for sign in (1, -1))
    assert np.sum(_total_variation(fields, (3, 4))[1] * step) == pytest.approx((more - less) / 2e-6, rel=1e-5)

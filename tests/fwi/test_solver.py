"""The frequency-domain solver against analytic fields, and its derivatives against finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import hankel2

from tuitomo.engine.dipole import Dipole
from tuitomo.engine.fwi import helmholtz, simulator
from tuitomo.engine.fwi.misfit import PickData, TraceData, Whitening
from tuitomo.engine.fwi.simulator import Simulator
from tuitomo.engine.fwi.spectra import Spectra
from tuitomo.engine.fwi.unknowns import Experiment, Sensors, Unknowns
from tuitomo.engine.inversion.problem import Problem
from tuitomo.engine.petrophysics.electrical import EPSILON_0, SPEED_OF_LIGHT
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.engine.threads import Workers
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress

GRID = Grid(0, -4, 0.25, 0.25, 12, 16)


def uniform(radar, tilt=0.0, length=0.01, surface=np.inf):
    """The unknowns of a small survey, and their values. The wavelength is 1 m at the higher frequency."""
    random = np.random.default_rng(0)
    points = np.vstack([[(0, -0.7), (0, -2.1), (0, -3.7)], random.uniform((2.8, -4), (3, -0.6), (4, 2))])
    of_rays = np.array([np.repeat(np.arange(3), 4), np.tile(np.arange(3, 7), 3)])
    hertz = np.array([0.5, 1]) * (1e8 if radar else 2000)
    times = np.linalg.norm(np.subtract(*points[of_rays]), axis=1) / hertz[1]
    picks = Problem(Tracer(GRID, *points[of_rays], 1, Progress()), times, times * np.nan, np.ones(12))
    values = random.normal(size=(2, 12)) + 1j * random.normal(size=(2, 12))
    spectra = Spectra(hertz, 0.3 * hertz[0], 1 / hertz[0], values, np.full(12, 0.1), 0 * times, np.arange(12) // 8)
    axes = np.tile([np.sin(tilt), np.cos(tilt)], (7, 1)) if radar else None
    sensors = Sensors(points, 3, of_rays, axes, points[:, 1] > -1, length)
    unknowns = Unknowns(Experiment(picks, times / 100, sensors, np.arange(12), spectra, surface=surface))
    return unknowns, unknowns.first(np.full(GRID.shape, 1 / hertz[1]), 0.004 / unknowns.experiment.unit_conductivity)


def point_field(omega, span, tilt):
    """Of a line of dipoles, along their own direction, in the ground of `uniform`."""
    k = omega / SPEED_OF_LIGHT * np.sqrt((SPEED_OF_LIGHT / 1e8) ** 2 + 0.004 / (1j * omega * EPSILON_0))
    r = np.linalg.norm(span, axis=-1)
    across = (span @ (np.cos(tilt), -np.sin(tilt)) / r) ** 2
    return across * hankel2(0, k * r) + (1 - 2 * across) * hankel2(1, k * r) / (k * r)


def error_against_analytic(radar, tilt, length):
    unknowns, vector = uniform(radar, tilt, length)
    experiment = unknowns.experiment
    omega = experiment.spectra.omega[1]
    with Workers(1) as workers:
        found = Simulator(unknowns, vector, [1], workers).model(vector)[0].values
    span = experiment.picks.tracer.spans
    exact = hankel2(0, omega / 2000 * (1 - 0.01j) * np.linalg.norm(span, axis=1))
    if radar:  # the current runs at 1.4 times the ground's speed, and in a dry hole at e^0.25 times that
        along = np.linspace(-length / 2, length / 2, 81)
        speed = 1.4e8 * np.exp(0.25 * experiment.sensors.dry[experiment.sensors.of_rays])[..., None]
        sent, received = (1 - 2 * abs(along) / length) * np.exp(-1j * omega * abs(along) / speed)
        spans = span[:, None, None] + (along - along[:, None])[..., None] * (np.sin(tilt), np.cos(tilt))
        exact = np.einsum("ts,tsr,tr->t", sent, point_field(omega, spans, tilt), received)
    return np.linalg.norm(found - exact * np.vdot(exact, found) / np.vdot(exact, exact)) / np.linalg.norm(found)


@pytest.mark.parametrize("case", [(True, 0, 0.01), (True, 0.4, 0.01), (True, 0.2, 1.2), (False, 0, 0)])
def test_uniform_ground_gives_the_analytic_field(monkeypatch, case):
    usual = error_against_analytic(*case)
    monkeypatch.setattr(simulator, "NODES_PER_WAVELENGTH", 2 * simulator.NODES_PER_WAVELENGTH)
    assert usual < 0.03
    assert error_against_analytic(*case) < usual / 4


@pytest.mark.parametrize(("radar", "surface"), [(True, np.inf), (True, -0.1), (False, np.inf)])
def test_the_slopes_of_every_block_are_those_of_finite_differences(monkeypatch, radar, surface):
    monkeypatch.setattr(helmholtz, "PRECISION", complex)
    monkeypatch.setattr(Dipole, "points", lambda self, spacing, usual=Dipole.points: usual(self, spacing / 8))
    random = np.random.default_rng(1)
    unknowns, vector = uniform(radar, 0.2, 0.8, surface)
    vector = vector + random.normal(0, 0.08, unknowns.size)
    picks = PickData(unknowns)
    with Workers(2) as workers:
        waves = Simulator(unknowns, vector, [0, 1], workers)
        slopes = waves.model(vector, slopes=True)[1].slopes
        for name, place in unknowns.places.items():
            step = np.zeros(unknowns.size)
            step[place] = 1e-5 * random.normal(size=step[place].size)
            more, less = (waves.model(vector + sign * step)[1].values for sign in (1, -1))
            allowed = 1e-2 if name == "antenna" else 1e-5  # whose places move as it grows
            assert np.linalg.norm(step @ slopes - (more - less) / 2) <= allowed * np.linalg.norm(more - less), name
            more, less = (picks.timed(vector + sign * step).late for sign in (1, -1))
            assert np.linalg.norm(step @ picks.timed(vector).slopes + (more - less) / 2) <= 1e-2 * np.linalg.norm(
                more - less
            ), name


def test_the_fitted_source_leaves_the_gradient_of_the_misfit_exact():
    unknowns, _ = uniform(True)
    random = np.random.default_rng(2)
    values, change = (random.normal(size=(2, 12, 2)) @ (1, 1j) for _ in range(2))
    data = TraceData(unknowns.experiment, [0, 1], values)
    residual, slopes = data.weighted(0, values[0], change[:1])
    more, less = (np.sum(data.weighted(0, values[0] + sign * 1e-6 * change[0])[0] ** 2) for sign in (1, -1))
    assert (more - less) / 2e-6 == pytest.approx(-2 * slopes[0] @ residual, rel=1e-4)
    scaled = replace(unknowns.experiment.spectra, values=values * np.where(np.arange(12) < 8, 3j, -0.1))
    assert TraceData(replace(unknowns.experiment, spectra=scaled), [0, 1], values).unexplained < 1e-20


def test_whitening_inverts_the_covariance():
    random = np.random.default_rng(3)
    sd, shared = random.uniform(0.5, 2, 9), random.normal(size=(9, 4))
    root = Whitening(sd, shared)(np.eye(9))
    np.testing.assert_allclose(root @ root.T, np.linalg.inv(np.diag(sd**2) + shared @ shared.T), atol=1e-5)


def test_a_sharp_pulse_leaves_from_the_tip_if_the_current_outruns_the_wave():
    """The earliest path runs out along the arm, and gains arm × (the wave's slowness along it - the current's)."""
    delays = Dipole(0.6, 5e-9).delay(1e-9, np.array([0, 3e-9, 12e-9]))[0]
    assert delays == pytest.approx([0, 0, -0.6 * 7e-9], abs=0.5e-9)

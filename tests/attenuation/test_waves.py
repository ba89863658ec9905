"""The wave simulator, against the field of a line of dipoles in uniform, lossy ground."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import hankel2

from tuitomo.engine.waves.fdtd import Shots, Simulation, causal, ricker
from tuitomo.engine.waves.medium import RadarModel, random_field
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress
from tuitomo.workflow.database.simulator import medium_of
from tuitomo.workflow.database.simulator_settings import SimulateSettings

C, MU = 299_792_458.0, 4e-7 * np.pi
EPSILON, FREQUENCY = 1 / (MU * C**2), 1e8
GRID = Grid(-1, -3.5, 1 / 15, 1 / 15, 120, 105)
SHOTS = Shots(np.array([[0.02, -2.49]]), np.array([[3, -2.5], [6, -2.5], [4.03, 2.51]]), 0.5e-9, 280, 10e-9)


def uniform(conductivity, relaxation, time=None):
    return RadarModel(GRID, *(np.full(GRID.shape, value) for value in (1e8, conductivity, relaxation)), FREQUENCY, time)


def wavenumber(ground, omega):
    fastest, steps, times = ground.poles()
    relative = fastest[0, 0] + np.sum(steps[:, 0, 0] / (1 + 1j * omega[:, None] * times), axis=1)
    return omega / C * np.sqrt(relative - 1j * ground.conductivity[0, 0] / (omega * EPSILON))


def analytic(ground, shots, wavenumber=wavenumber):
    """Ez = -ωμ/4 (1 + ∂²/∂z² / k²) H0(kr), for each receiver."""
    count, (x, z) = 16 * shots.samples, (shots.rx - shots.tx).T[..., None]
    current = np.fft.rfft(shots.wavelet((np.arange(count) * shots.dt / 4 - shots.delay) * FREQUENCY))[1:]
    omega, r = 2 * np.pi * np.fft.rfftfreq(count, shots.dt / 4)[1:], np.hypot(x, z)
    kr = wavenumber(ground, omega) * r
    field = -omega * MU / 4 * (hankel2(0, kr) * (x / r) ** 2 + hankel2(1, kr) / kr * (z**2 - x**2) / r**2) * current
    return np.fft.irfft(np.pad(field, [(0, 0), (1, 0)]), count)[:, : 4 * shots.samples : 4]


GROUNDS = {"lossless": (0, 0), "conductive": (0.01, 0), "debye": (0.002, 0.1, 2e-9), "constant Q": (0.001, 0.2)}


@pytest.mark.parametrize("name", GROUNDS)
def test_traces_are_the_analytic_ones_with_no_echo_from_the_edges(name):
    ground, shots = uniform(*GROUNDS[name]), replace(SHOTS, wavelet=ricker)
    found, true = Simulation(ground).traces(shots, 1, Progress())[0], analytic(ground, shots)
    peak = np.abs(true).max(axis=1)
    assert (np.abs(found - true).max(axis=1) < 0.05 * peak).all()
    assert np.abs(found - true)[0, 170:].max() < 1e-3 * peak[0]


@pytest.mark.parametrize(("conductivity", "ratio"), [(0.01, 0), (0.002, 0.1)])
def test_speed_and_attenuation_are_those_of_the_textbook(conductivity, ratio):
    ground = uniform(conductivity, ratio)
    near, far = Simulation(ground).traces(SHOTS, 1, Progress())[0, :2] @ np.exp(
        -2j * np.pi * FREQUENCY * SHOTS.dt * np.arange(280)
    )
    omega, real = 2 * np.pi * FREQUENCY, ground.permittivity[0, 0] * EPSILON
    tangent = conductivity / (omega * real) + ratio
    alpha, beta = omega * np.sqrt(MU * real / 2 * (np.hypot(1, tangent) + np.array([-1, 1])))
    change = np.log(far / near * np.sqrt(5.98 / 2.98) * np.exp(3j * beta))
    assert omega / beta == pytest.approx(1e8)
    assert -change.real / 3 == pytest.approx(alpha, rel=0.02)
    assert abs(change.imag / 3 / beta) < 0.002


@pytest.mark.parametrize("ratio", [0.01, 0.1, 0.3])
def test_several_poles_hold_q_constant(ratio):
    relative = (wavenumber(uniform(0, ratio), omega := 2 * np.pi * np.linspace(30e6, 250e6, 12)) * C / omega) ** 2
    np.testing.assert_allclose(-relative.imag / relative.real, ratio, rtol=0.03)


def test_source_and_receiver_can_change_places_in_random_ground():
    ground = uniform(0.003, 0.05)
    ground = replace(ground, velocity=1e8 * np.exp(0.1 * random_field(GRID, "exponential", 0.5, 1)))
    ends = np.array([[0.0, -2], [5, 1.3]])
    both = Simulation(ground).traces(replace(SHOTS, tx=ends, rx=ends, wavelet=causal), 2, Progress())
    np.testing.assert_allclose(both[0, 1], both[1, 0], atol=1e-3 * np.abs(both[0, 1]).max())


@pytest.mark.parametrize(("texture", "correlation"), [("exponential", np.exp(-1)), ("gaussian", np.exp(-1))])
def test_random_ground_has_its_correlation_length(texture, correlation):
    field = random_field(Grid(0, 0, 0.1, 0.1, 500, 500), texture, 1.0, 0)
    assert np.mean(field[10:] * field[:-10]) == pytest.approx(correlation, abs=0.05)


@pytest.mark.parametrize("law", ["12.02:8.65:0.231:8.4:5.09", "35.05:9.35:0.466:768.8:1.56", "20:10:0:2:1"])
def test_a_cole_cole_medium_gives_the_traces_of_its_own_law(law):
    """The first two are carbonates of Harbi and McMechan (2012, table 1), and the last is Debye's."""
    static, infinite, alpha, time, conductivity = map(float, law.split(":"))

    def of_the_law(_ground, omega):
        relative = infinite + (static - infinite) / (1 + (1j * omega * time * 1e-9) ** (1 - alpha))
        return omega / C * np.sqrt(relative - 1j * conductivity * 1e-3 / (omega * EPSILON))

    ground = medium_of(SimulateSettings(cole_cole=law, separation=2, top=1, bottom=2))
    omega = 2 * np.pi * np.linspace(30e6, 250e6, 12)
    np.testing.assert_allclose(wavenumber(ground, omega).real, of_the_law(ground, omega).real, rtol=0.003)
    np.testing.assert_allclose(wavenumber(ground, omega).imag, of_the_law(ground, omega).imag, rtol=0.03)
    shots = Shots(np.array([[0, -1.5]]), np.array([[2, -1.2]]), 0.5e-9, 160, 10e-9, ricker)
    found, true = Simulation(ground).traces(shots, 1, Progress())[0], analytic(ground, shots, of_the_law)
    assert np.abs(found - true).max() < 0.05 * np.abs(true).max()


def test_cole_cole_layers_mix_with_plain_ones(tuitomo):
    ground = medium_of(SimulateSettings(relaxation=0.05, layers="3:19.25:11.86:0.258:25.1:4.39 6:0.12", air=True))
    fastest, strengths, times = ground.poles()
    relative = fastest + np.tensordot(1 / (1 + 2j * np.pi * FREQUENCY * times), strengths, 1)
    at = ground.grid.cell_of(np.array([[2, 0.5], [2, -1], [2, -4], [2, -8]]))
    law = 11.86 + (19.25 - 11.86) / (1 + (2j * np.pi * FREQUENCY * 25.1e-9) ** (1 - 0.258))
    assert relative.ravel()[at[[0, 2]]] == pytest.approx([1, law], rel=0.003)
    assert -np.angle(relative.ravel()[at[[1, 3]]]) == pytest.approx(0.05, rel=0.03)
    assert "static permittivity first" in tuitomo.refusal("simulate", "s.rad", "--cole-cole", "8:12:0.2:8:5")
    assert "no Cole-Cole law" in tuitomo.refusal("simulate", "s.rad", "--cole-cole", "12:8")

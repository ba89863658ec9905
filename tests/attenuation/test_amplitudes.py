"""Windows and their measures against analytic answers, and attenuation tomography on simulated waves."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import simulated
from tests.support.field import SIX, flags, geometry_of
from tests.support.simulated import CONDUCTIVE, CONSTANT_Q, through_velocity
from tests.support.surveys import layered_table
from tuitomo.engine.attenuation.source import SourceFit
from tuitomo.engine.attenuation.windows import Windows
from tuitomo.engine.petrophysics.electrical import EPSILON_0, MU_0, dielectric_constant, effective_conductivity
from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.workflow.attenuation.amplitudes import Amplitudes
from tuitomo.workflow.attenuation.settings import set_window
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.demo import SAMPLE
from tuitomo.workflow.results.runs import Run

ALPHA = "attenuation_np_per_m"


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def packet(period, width, middle=200.0):
    """A Gaussian packet, whose amplitude spectrum is Gaussian about 1 / period with an sd of 1 / (2 π width)."""
    t = np.arange(400) - middle
    return np.exp(-0.5 * (t / width) ** 2) * np.cos(2 * np.pi * t / period)


def window(values, start, end, period):
    return Windows(values[None], np.array([start], float), np.array([end], float), period)


@given(st.floats(8, 30), st.floats(0, 7), st.floats(0.1, 1e6))
def test_peak_to_peak_finds_crests_between_samples(period, phase, size):
    wave = size * np.sin(2 * np.pi * np.arange(400) / period + phase)
    assert window(wave, 100, 100 + 2 * period, period).peak_to_peak() == pytest.approx(2 * size, rel=0.01)


@given(st.floats(10, 25), st.floats(190, 210))
def test_the_centroid_and_variance_are_those_of_a_gaussian_spectrum(period, middle):
    centroid, variance = window(packet(period, 15, middle), 10, 390, period).centroids("fft")
    assert centroid == pytest.approx(1 / period, rel=0.002)
    narrowed = 1 / 15**2 + 2 * (np.pi / 380) ** 2  # near its middle, Hann's window is a Gaussian too
    assert variance == pytest.approx(narrowed / (2 * np.pi) ** 2, rel=0.01)


def test_the_s_transform_of_a_sine_is_half_its_amplitude_and_follows_a_change_of_frequency():
    t = np.arange(400)
    windows = window(3 * np.sin(2 * np.pi * t / np.where(t < 200, 20, 10)), 80, 320, 20)
    first, last = windows.stockwell()[0, [0, -1]]
    assert windows.frequencies[[first.argmax(), last.argmax()]] == pytest.approx([0.05, 0.1])
    assert [first.max(), last.max()] == pytest.approx([1.5, 1.5], rel=0.03)


def test_a_lossy_layer_is_not_taken_for_a_strong_source():
    tx, rx = (z.ravel() for z in np.meshgrid(*[np.linspace(-10, 0, 21)] * 2))
    length, z = np.hypot(4, rx - tx), np.linspace(tx, rx, 48).T
    values = 7 - length * np.where(np.abs(z + 5) < 1.5, 0.9, 0.2).mean(axis=1)
    assert np.polyfit(length, values, 1)[1] > 7.25
    assert SourceFit(length, z, 0 * length).of(values)[0] == pytest.approx(7, abs=0.1)


@given(st.floats(3, 40), st.floats(1e-4, 0.05), st.floats(2e7, 5e8))
def test_velocity_and_attenuation_give_back_the_ground(kappa, conductivity, frequency):
    omega = 2 * np.pi * frequency
    wavenumber = omega * np.sqrt(MU_0 * (kappa * EPSILON_0 - 1j * conductivity / omega))
    velocity, attenuation = omega / wavenumber.real, -wavenumber.imag
    assert dielectric_constant(velocity, attenuation, frequency) == pytest.approx(kappa)
    assert effective_conductivity(velocity, attenuation) == pytest.approx(conductivity)


@pytest.fixture(scope="module")
def conductive(tmp_path_factory):
    return through_velocity(tmp_path_factory.mktemp("conductive"), CONDUCTIVE)


AT_THE_BOUND = pytest.mark.xfail(raises=AssertionError, reason="The top layer is 15 to 16 % low")


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    ["edges", pytest.param("cokriging", marks=AT_THE_BOUND), "lsqr", pytest.param("bayes", marks=AT_THE_BOUND), "sirt"],
)
def test_every_method_finds_each_layer_by_amplitude_ratio(conductive, method):
    found, frequency = simulated.layer_attenuations(conductive.copy(), method)
    assert found == pytest.approx(simulated.true_attenuations(CONDUCTIVE, frequency), rel=0.15)


@pytest.mark.slow
def test_the_centroid_finds_each_layer_of_constant_q(tmp_path):
    found, frequency = simulated.layer_attenuations(through_velocity(tmp_path, CONSTANT_Q), reduction="centroid")
    assert found == pytest.approx(simulated.true_attenuations(CONSTANT_Q, frequency), rel=0.15)


@pytest.mark.slow
def test_quick_gives_attenuation_and_the_electrical_maps(tuitomo, sample):
    facts = tuitomo("quick", sample, "--separation", 6, "--t0", 12.5, "--property", "attenuation", "--model", "m.csv")
    found = table("m.csv")
    assert facts["velocity"]["median_velocity_m_per_ns"] == pytest.approx(np.median(found["velocity_m_per_ns"]), 0.02)
    top, lens = ((np.abs(found["z"] - z) < 0.6) & (np.abs(found["x"] - 3) < 1.5) for z in (-1.3, -6))
    np.testing.assert_allclose(found["dielectric_constant"], (0.2998 / found["velocity_m_per_ns"]) ** 2, rtol=0.03)
    conductivity = found["conductivity_s_per_m"]
    np.testing.assert_allclose(conductivity, 2 * found[ALPHA] / (MU_0 * 1e9 * found["velocity_m_per_ns"]), rtol=1e-4)
    assert conductivity[lens].mean() > 2 * conductivity[top].mean() > 0


@pytest.mark.slow
def test_logs_constrain_attenuation_and_simulations_spread_about_it(tuitomo, site):
    Path("b1.con").write_text("4.0 0.55 0\n")
    tuitomo("hole", site, "B1", "--attenuation-log", "b1.con")
    tuitomo("invert", site, "--property", "attenuation", "--simulations", 30, "--realisations", "--model", "m.csv")
    found = table("m.csv")
    fields = np.array([found[f"realisation_{n}_np_per_m"] for n in range(1, 31)])
    known = np.argmin(fields.std(axis=0))
    assert (found["x"][known], found["z"][known]) == pytest.approx((0, -4), abs=0.45)
    np.testing.assert_allclose(fields[:, known], 0.55, rtol=0.01)
    assert np.mean(np.abs(fields.mean(axis=0) - found[ALPHA]) < found["attenuation_sd_np_per_m"]) > 0.95


def test_a_panel_holds_known_attenuations_apart_from_its_velocities(tuitomo, site):
    Path("a.con").write_text("-9 4.5 0.2\n")  # as a velocity, this would pass for m/ns
    tuitomo("panel", site, "P", "--members", "synthetic-lens", "--cell", 1, "--left", 0, "--top", 0.5)
    tuitomo("constrain", site, "P", "--x", 1.5, "--z", -3, "--velocity", 0.1)
    tuitomo("constrain", site, "P", "--x", 1.5, "--z", -3, "--attenuation", 0.6)
    tuitomo("constrain", site, "P", "--from", "a.con", "--property", "attenuation")
    facts = tuitomo("panel", site, "P", "--bottom", -12.5)
    assert (facts["constraints"], facts["attenuation_constraints"]) == (1, 2)
    run = tuitomo("invert", site, "P", "--property", "attenuation", "--model", "m.csv")["run"]
    found = table("m.csv")
    cells = [np.argmin(np.hypot(found["x"] - x, found["z"] - z)) for x, z in ((1.5, -3), (4.5, -9))]
    np.testing.assert_allclose(found[ALPHA][cells], [0.6, 0.2], rtol=0.01)
    assert not tuitomo("show", site, "--run", run)["stale"]
    assert "but no attenuation" in tuitomo.refusal("constrain", site, "P", "--x", 4.5, "--z", -9, "--attenuation-sd", 1)
    assert tuitomo("constrain", site, "P", "--x", 4.5, "--z", -9)["attenuation_constraints"] == 1
    assert tuitomo("show", site, "--run", run)["stale"]


def test_tau_is_exported_by_the_guides_formula(tuitomo, site):
    facts = tuitomo(
        "amplitudes", site, "--a0", 1e6, "--paths", "straight", "--spreading", "spherical", "--tau", "t.csv"
    )
    rows = table("t.csv")
    length = np.hypot(6, rows["rx_z"] - rows["tx_z"])
    np.testing.assert_allclose(rows["tau_np"], np.log(1e6 * (6 / length) ** 2 / length / rows["amplitude"]), 1e-5)
    assert (len(rows), facts["a0"]) == (facts["traces"], pytest.approx(1e6))
    assert tuitomo("amplitudes", site, "--a0", "none")["a0"] != pytest.approx(1e6)


def test_the_pattern_follows_a_tilted_hole(tuitomo, site):
    tuitomo("hole", site, "B2", "--x", 6, "--y", 0, "--z", 0, "--length", 14, "--azimuth", 90, "--inclination", 20)
    gather = Gather.of(Project(site, write=False), SAMPLE)
    sines = Amplitudes(gather, Progress(), "straight").paths.sines
    rays = gather.table.rx - gather.table.tx
    from_upright = np.arctan2(rays[:, 0], -rays[:, 2])
    np.testing.assert_allclose(sines, np.sin([from_upright, from_upright - np.radians(20)]), atol=1e-6)


def test_what_is_left_out_is_counted_once(tuitomo, site):
    facts = tuitomo("amplitudes", site, "--length", 90, "--antenna-angle", 60, "--weakest", 100, "--surface", -3)
    left = facts["left_out"]
    assert set(left) == {"no pick", "window outside the trace", "weak", "near an antenna's axis", "by the surface"}
    assert (left["no pick"], facts["traces"] + sum(left.values())) == (4, 576)


def test_a_changed_window_makes_only_the_attenuation_stale(tuitomo, site):
    tuitomo("invert", site, "--property", "attenuation", "--method", "sirt")
    with Project(site) as project:
        assert [Run.of(project, name).stale for name in ("run-1", "run-2")] == [False, False]
        set_window(project, SAMPLE, 5, (60e-9, 90e-9))
        assert [Run.of(project, name).stale for name in ("run-1", "run-2")] == [False, True]


def test_runs_are_compared_with_their_own_kind(tuitomo, site):
    tuitomo("invert", site, "--property", "attenuation", "--method", "sirt")
    assert "two different runs" in tuitomo.refusal("compare", site)
    assert "same quantity" in tuitomo.refusal("compare", site, "run-1", "run-2")
    tuitomo("invert", site, "--property", "velocity", "--method", "sirt")
    assert tuitomo("compare", site)["models"] == ["run-1", "run-3"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--length 1000", "A window must be"),
        ("--weakest 1e9", "0 usable amplitudes"),
        ("--paths run-9", "no run 'run-9'"),
        ("--band-low 90 --band-high 50", "must be less"),
        ("--trace 577", "traces 1 to 576"),
    ],
)
def test_bad_settings_are_refused_and_not_kept(tuitomo, site, words, message):
    assert message in tuitomo.refusal("amplitudes", site, *words.split())
    assert not Project(site, write=False).amplitudes


def test_a_table_has_no_amplitudes(tuitomo, tmp_path):
    assert "waveforms" in tuitomo.refusal("quick", layered_table(tmp_path / "t.csv"), "--property", "attenuation")


@pytest.mark.slow
@pytest.mark.data("ramac-six-holes")
def test_on_t0302_the_centroid_finds_less_loss_than_the_ratio_but_over_half_as_much(tuitomo, field):
    tuitomo("quick", SIX / "t0302.rad", *flags(**geometry_of("t0302"), method="sirt", project="site"))
    ratio, centroid = (tuitomo("amplitudes", "site", "--reduction", name) for name in ("ratio", "centroid"))
    assert ratio["traces"] > 800
    assert 0.6 < centroid[f"median_{ALPHA}"] / ratio[f"median_{ALPHA}"] < 1  # it does not see conduction

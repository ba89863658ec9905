"""Mixing laws and the search for a saturation, against the laws as they are printed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.field import SIX, flags, geometry_of
from tests.support.lapse import AGENT, FLUIDS, MATRICES, mixture, wave
from tests.support.surveys import crosshole, write_table
from tuitomo.engine.petrophysics import laws
from tuitomo.engine.petrophysics.saturation import Injection
from tuitomo.store.project import Project
from tuitomo.views.petrophysics.views import sensitivity_figures
from tuitomo.workflow.petrophysics.rock import RockSettings


def columns(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def test_topps_law_agrees_with_his_fit_the_other_way():
    water = np.linspace(0.05, 0.5, 10)
    np.testing.assert_allclose(
        laws.topp(np.polyval([-76.7, 146, 9.3, 3.03], water)), water, atol=0.025
    )  # they are separate regressions


@given(st.floats(0.02, 0.6), st.floats(3, 9), st.floats(0, 1))
def test_each_law_gives_back_its_content(porosity, matrix, filled):
    wet = ((1 - porosity) * matrix**0.5 + porosity * (filled * 80**0.5 + 1 - filled)) ** 2
    assert laws.crim(np.array(wet), matrix, 80, porosity) == pytest.approx(porosity * filled, abs=1e-9)
    assert laws.crim(
        np.array(((1 - porosity) * matrix**0.5 + porosity * 80**0.5) ** 2), matrix, 80, None
    ) == pytest.approx(porosity)
    assert laws.self_similar(np.array(mixture(matrix, 80, porosity)), matrix, 80) == pytest.approx(porosity)
    assert laws.archie_porosity(np.array(0.3 * porosity**2 / 0.8), 0.3, 0.8, 2) == pytest.approx(porosity)


@pytest.mark.parametrize("matrix", MATRICES.values())
@pytest.mark.parametrize("fluid", FLUIDS.values())
@pytest.mark.parametrize("porosity", [0.2, None])
def test_the_guides_four_scenarios(matrix, fluid, porosity):
    true = np.linspace(0, 1, 51)
    before, after = (np.array([wave(matrix, fluid, share) for share in shares]).T for shares in (0 * true, true))
    found, misfit = Injection(50e6, matrix, (0.62, 1.72), AGENT, porosity, fluid).saturation(before, after)
    np.testing.assert_allclose(found, true, rtol=1e-6, atol=1e-9)
    assert misfit.max() < 1e-4


@given(st.floats(0.05, 0.5), st.floats(-3, 0.7), st.floats(2, 80), st.floats(1, 6), st.floats(0, 1))
def test_the_minimum_is_the_global_one_for_any_rock_and_any_data(porosity, log_conductivity, permittivity, mu, share):
    fluid, agent = (10**log_conductivity, permittivity), (0.01, 75, mu)
    injection = Injection(50e6, 6, (0.62, 1.72), agent, porosity, fluid)
    before, after = (np.array(wave(6, fluid, s, porosity, agent))[:, None] for s in (0, share))
    after *= [[1.02], [0.85]]
    curve = injection.waves(injection.hosts(*before)[0], np.linspace(0, 1, 2001))
    errors = 0.01 * after[0], 0.2 * max(after[1, 0], before[1, 0], 0.01)
    searched = np.hypot(*((curve[part] - after[part]) / errors[part] for part in (0, 1))).min()
    assert injection.saturation(before, after)[1, 0] <= searched + 1e-6


def test_with_brine_two_saturations_share_a_velocity_and_the_attenuation_tells_them_apart(tuitomo):
    shares = np.linspace(0, 1, 401)
    velocity, attenuation = np.array([wave(8, FLUIDS["brine"], share) for share in shares]).T
    top = int(np.argmax(velocity))
    twin = int(np.argmin(np.abs(velocity[:top] - velocity[-1])))
    assert 0 < twin < top < 400
    for at in (twin, 400):
        values = {
            "v1": velocity[0] / 1e9,
            "alpha1": attenuation[0],
            "v2": velocity[at] / 1e9,
            "alpha2": attenuation[at],
        }
        rock = {"porosity": 0.2, "matrix_permittivity": 8, "archie_a": 0.62, "archie_m": 1.72, "agent": "0.01,75,3"}
        facts = tuitomo("saturation", *flags(**values, **rock, frequency=50))
        assert (facts["saturation"], facts["fluid_permittivity"]) == pytest.approx((shares[at], 76), abs=1e-6)


def test_errors_of_velocity_matter_more_than_those_of_attenuation():
    figures = sensitivity_figures(RockSettings(rock="carbonate", porosity=0.2), 50e6, *wave(8, FLUIDS["oil"], 0))
    by_velocity, by_attenuation = (max(np.abs(line.y - line.x).max() for line in one.layers) for one in figures)
    assert by_velocity > 2 * by_attenuation > 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--v1 0.1", "needs --alpha1, --v2, --alpha2, --frequency"),
        ("--v1 100", "at most 0.3"),
        ("ALL --agent 1,2", "no agent"),
        ("ALL --fluid milk", "no fluid"),
        ("ALL --porosity 20", "at most 1"),
        ("ALL --alpha1 50", "No rock of this kind"),
    ],
)
def test_bad_input_for_one_cell(tuitomo, words, message):
    whole = "--v1 0.1 --alpha1 0.1 --v2 0.09 --alpha2 0.1 --frequency 50 --porosity 0.2"
    assert message in tuitomo.refusal("saturation", *words.replace("ALL", whole).split())


@pytest.mark.slow
def test_an_sd_and_simulations_are_carried_into_each_map(tuitomo, site):
    tuitomo("petrophysics", site, "--law", "crim", "--model", "m.csv")
    found = columns("m.csv")
    slope = 0.2998 / found["velocity_m_per_ns"] ** 2 / (80**0.5 - 4.65**0.5)
    np.testing.assert_allclose(found["water_content_sd"], slope * found["velocity_sd_m_per_ns"], rtol=0.05)
    tuitomo("invert", site, "--simulations", 48, "--model", "run.csv")
    tuitomo("petrophysics", site, "--model", "m.csv")
    assert np.median(
        columns("m.csv")["water_content_sd"] / slope / columns("run.csv")["simulated_sd_m_per_ns"]
    ) == pytest.approx(1, abs=0.1)


def test_a_value_beyond_its_law_is_marked_and_kept(tuitomo, tmp_path):
    tx, rx = crosshole()
    tuitomo(
        "quick", write_table(tmp_path / "ice.csv", tx, rx, np.linalg.norm(rx - tx, axis=1) / 0.25), "--project", "p"
    )
    facts = tuitomo("petrophysics", "p", "--model", "m.csv")["maps"]["water"]
    found = columns("m.csv")
    assert (found["water_content"].max() < 0, found["water_content_outside"].all(), facts["outside"] > 100) == (
        True,
    ) * 3
    assert "'conductivity', which needs the attenuation" in tuitomo.refusal(
        "petrophysics", "p", "conductivity", "--porosity", 0.3
    )
    assert "Run `tuitomo timelapse`" in tuitomo.refusal("saturation", "p")
    assert not Project(tmp_path / "p", write=False).rocks


@pytest.mark.slow
@pytest.mark.data("ramac-six-holes")
def test_the_electrical_maps_of_t0302_agree_with_each_other(tuitomo, field):
    tuitomo("quick", SIX / "t0302.rad", *flags(**geometry_of("t0302"), property="attenuation", project="p"))
    assert 15 < tuitomo("petrophysics", "p", "--frequency", 60, "--model", "m.csv")["maps"]["water"]["median"] < 25
    found = columns("m.csv")
    np.testing.assert_allclose(found["resistivity_ohm_m"] * found["conductivity_s_per_m"], 1, rtol=1e-6)
    lossless = found["dielectric_constant"] * (1 + np.hypot(1, found["loss_tangent"])) / 2
    np.testing.assert_allclose(lossless, found["dielectric_constant_low_loss"], rtol=1e-6)


def test_no_change_is_no_saturation_although_the_two_porosities_disagree(tuitomo):
    facts = tuitomo("saturation", *flags(v1=0.1, alpha1=0.3, v2=0.1, alpha2=0.3, frequency=100))
    assert (facts["saturation"], facts["misfit"]) == pytest.approx((0, 0), abs=1e-6)
    assert "two porosities that disagree" in facts["warnings"][0]


@pytest.mark.parametrize(("velocity", "porosity"), [(0.04, 0.1), (0.29, 0.3)])
def test_a_pore_fluid_that_cannot_be_is_questioned(tuitomo, velocity, porosity):
    words = flags(v1=velocity, alpha1=0.01, v2=0.035, alpha2=0.01, frequency=100, porosity=porosity)
    assert "a pore fluid of permittivity" in tuitomo("saturation", *words)["warnings"][0]

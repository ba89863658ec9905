"""The Q analysis and conductivity tomography, and the command that simulates surveys for them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import simulated
from tests.support.surveys import crosshole
from tuitomo.engine.attenuation.q_factor import intrinsic, separate
from tuitomo.engine.attenuation.scatterers import fluctuation_ratio
from tuitomo.engine.petrophysics.electrical import MU_0
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.database.simulator import PLANE
from tuitomo.workflow.inversion.methods import conduction_of

BAND, VELOCITY = np.linspace(5e7, 1.5e8, 20), np.array([1e8])
SMALL = "--separation", 3, "--top", 1, "--bottom", 7, "--tx-step", 1.5


def test_at_low_loss_attenuation_is_the_sum_of_the_papers_two_terms():
    found = intrinsic(BAND, 1e8, VELOCITY, np.array([1e-3]), np.array([0.01]))[0]
    np.testing.assert_allclose(found, 1e-3 * MU_0 * 1e8 / 2 + np.pi * BAND * 0.01 / 1e8, rtol=0.003)


@given(st.floats(0, 0.02), st.floats(0, 0.3))
def test_conduction_and_relaxation_are_separated_exactly(conductivity, ratio):
    loss = intrinsic(BAND, 1e8, VELOCITY, np.array([conductivity]), np.array([ratio]))
    assert np.ravel(separate(BAND, 1e8, VELOCITY, loss)) == pytest.approx([conductivity, ratio], abs=1e-6)


def test_a_simulated_survey_gives_back_its_ground(tuitomo):
    made = tuitomo("simulate", "s.rad", *SMALL, "--conductivity", 5, "--relaxation", 0.05, "--noise", 120)
    facts = tuitomo("quick", "s.rad", *made["geometry"], "--project", "site")
    assert facts["rays"] == made["traces"]
    assert 0.1 < facts["median_velocity_m_per_ns"] < 0.106  # an onset runs ahead of the phase, the more so as Q falls
    facts = tuitomo("q", "site", "--out", "q.csv")
    assert [facts["conductivity_s_per_m"], facts["relaxation"]] == pytest.approx([5e-3, 0.05], rel=0.05)
    assert (facts["source"], facts["scatterer_size_m"]) == ("air shot", None)
    assert np.genfromtxt("q.csv", delimiter=",", names=True)["relaxation"].mean() == pytest.approx(facts["relaxation"])

    facts = tuitomo("invert", "site", "--property", "conductivity", "--model", "m.csv")
    found = np.genfromtxt("m.csv", delimiter=",", names=True)["conductivity_s_per_m"]
    assert [np.median(found), facts["vertical_ratio"]] == pytest.approx([5e-3, 1], rel=0.1)
    assert "too narrow" in tuitomo.refusal("q", "site", "--band-low", 99, "--band-high", 100)


@pytest.mark.slow
def test_scattering_ground_is_separated_as_well_as_in_the_paper(tmp_path):
    project = simulated.through_velocity(tmp_path, simulated.scattering_survey(10, 0.05, tx_step=2))
    facts = simulated.analysed(project, loading=1.0).facts  # as there, the source's shape is known
    assert [facts["conductivity_s_per_m"], facts["relaxation"]] == pytest.approx([0.01, 0.05], rel=0.11)
    assert facts["sizes_seen_m"][0] < facts["peak_size_m"] < facts["sizes_seen_m"][1]


@pytest.mark.slow
def test_the_size_of_scatterers_is_found(tmp_path):
    settings = simulated.scattering_survey(1, 0, tx_step=2, correlation=0.8, texture="gaussian")
    assert simulated.analysed(simulated.through_velocity(tmp_path, settings)).scatterer_size == pytest.approx(0.8, 0.3)


def test_small_bodies_disturb_amplitude_and_phase_alike_and_large_ones_follow_geometric_optics():
    small, large = fluctuation_ratio(np.array([0.01, 20.0]), 8.0, 10.0)
    assert [small, large] == pytest.approx([1, 12 / 30 * (10 / (2 * 8 * 20**2)) ** 2], rel=0.05)


@pytest.mark.parametrize("ratio", [0.6, 1.5])
def test_the_vertical_ratio_is_found(ratio):
    tx, rx = crosshole()
    length, z = np.linalg.norm(rx - tx, axis=1), np.linspace(tx[:, 2], rx[:, 2], 200)
    upright = ((rx - tx)[:, 2] / length) ** 2
    data = length * (4e-3 + 1e-3 * np.sin(z)).mean(axis=0) * (1 - upright + ratio * upright)
    section, rays = (
        Section(PLANE, Grid.around(np.vstack([tx, rx])[:, ::2], 0.25)),
        Table(tx, rx, data, data * np.nan, "ns"),
    )
    problem, velocity = section.problem(rays, None, Progress()), np.full(section.grid.shape, 1e8)
    problem = replace(problem, frozen=problem.rays(1 / velocity, None).matrix)
    assert conduction_of(problem, velocity, section, rays, None).best_ratio(Progress()) == pytest.approx(
        ratio, rel=0.05
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("s.csv", "End its name with .rad"),
        ("s.rad --layers 3", "'3' is no layer"),
        ("s.rad --layers 3:5", "must be from 0.02 to 0.3"),
        ("s.rad --window 1", "before any wave arrives"),
        ("s.rad --top 5 --bottom 1", "at least as deep"),
        ("s.rad --frequency 5000 --bottom 100", "Lower the frequency"),
        ("s.rad --velocity 0.29 --conductivity 500", "so fast and so lossy"),
    ],
)
def test_a_survey_that_cannot_be_simulated_writes_nothing(tuitomo, tmp_path, words, message):
    assert message in tuitomo.refusal("simulate", *words.split())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["s.rad", "s-air.rad", "s.rd7", "s.tlf"])
def test_a_simulation_never_replaces_field_data(tuitomo, tmp_path, name):
    (tmp_path / name).write_text("SAMPLES:512")
    assert "not an unedited earlier output" in tuitomo.refusal("simulate", "s.rad", *SMALL)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["SAMPLES:512"]

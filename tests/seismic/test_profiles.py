from pathlib import Path

import numpy as np
import pytest

from tests.support import seismic, surveys
from tests.support.driving import running
from tuitomo import Project
from tuitomo.engine.seismic import moduli, profiles
from tuitomo.engine.seismic.moduli import Measured
from tuitomo.workflow.demo import sample_folder

SAMPLE = sample_folder().parent / "synthetic-seismic"
VS30 = 30 / (5 / 160 + 9 / 260 + 8 / 210 + 8 / 420)


def test_moduli_of_a_poisson_solid_and_their_sd_against_draws():
    vp = Measured(np.array([1000 * 3**0.5]), np.array([20.0]))
    vs = Measured(np.array([1000.0]), np.array([15.0]))
    random = np.random.default_rng(0)
    drawn = [Measured(random.normal(*one, 40_000), 0) for one in (vp, vs)]
    for law, value in (
        (moduli.velocity_ratio, 3**0.5),
        (moduli.poissons_ratio, 0.25),
        (lambda _, s: moduli.shear_modulus(s, 2000), 2e9),
        (lambda p, s: moduli.youngs_modulus(p, s, 2000), 5e9),
    ):
        assert law(vp, vs).value == pytest.approx(value)
        assert law(vp, vs).sd == pytest.approx(law(*drawn).value.std(), rel=0.03)


def test_downhole_intervals_allow_for_refraction():
    depth = np.arange(1.0, 31)
    time = np.array([seismic.least_time(at, 8, 1) for at in depth])
    layers, residual = profiles.fit_downhole(
        np.array([0, 5, 14, 22, 30.0]), depth, 0 * depth + 8, time, 0 * time + 1e-5
    )
    np.testing.assert_allclose(layers.velocity.value, seismic.SITE[:, 1], rtol=1e-3)
    assert np.abs(residual).max() < 1e-6
    straight = 8 / np.diff((time * depth / np.hypot(depth, 8))[[13, 21]])[0]
    assert abs(straight / 1500 - 1) > 0.03  # what the usual correction for straight rays leaves


@pytest.mark.slow
def test_clear_downhole_records_give_vs30_with_an_sd_under_one_and_a_half_percent(tuitomo, tmp_path):
    seismic.downhole(tmp_path / "well")
    tuitomo("import", "p", "well", "--mode", "downhole", "--tx-depths", 3, "--rx-depths", "1:1:30")
    tuitomo("pick", "p", "--wave", "s")
    assert 2 * tuitomo("profile", "p", "--layers", "5 14 22")["vs30_sd_m_per_s"] < 0.03 * VS30


@pytest.mark.slow
async def test_a_downhole_survey_gives_vs30_by_command_screen_and_report(tuitomo, tmp_path):
    seismic.downhole(tmp_path / "well")
    tuitomo("import", "p", "well", "--mode", "downhole", "--tx-depths", 3, "--rx-depths", "1:1:30")
    assert "picked seismic gather" in tuitomo.refusal("profile", "p")
    tuitomo("pick", "p")
    tuitomo("pick", "p", "--wave", "s")

    facts = tuitomo("profile", "p", "--layers", "5 14 22", "--density", 1900, "--out", "table.csv")
    assert abs(facts["vs30_m_per_s"] - VS30) < min(2 * facts["vs30_sd_m_per_s"], 0.03 * VS30)
    table = np.genfromtxt("table.csv", delimiter=",", names=True)
    for name, true in (("vp", seismic.SITE[:, 1]), ("vs", seismic.SITE[:, 2])):
        assert (np.abs(table[f"{name}_m_per_s"] - true) < 2.5 * table[f"{name}_sd_m_per_s"]).all()
    np.testing.assert_allclose(table["shear_modulus_pa"], 1900 * table["vs_m_per_s"] ** 2, rtol=1e-4)
    assert "No pick" in tuitomo.refusal("profile", "p", "--layers", "5.2 5.4")
    with Project("p") as project:
        assert project.profile()["vs30_m_per_s"] == pytest.approx(VS30, rel=0.02)

    async with running(tmp_path / "p", "saturation") as user:
        await user.press("p")
        assert "Vs30 is 24" in user.text
        await user.press("t s")
        await user.fill(density=2000)
        assert "G MPa" in user.text
    tuitomo("report", "p")
    assert "Vs30 is 24" in Path("report.html").read_text(encoding="utf-8")


def test_level_velocities_follow_surveyed_holes_and_warn_of_head_waves(tuitomo, tmp_path):
    depth = np.arange(2.0, 12)
    tx = np.column_stack([0 * depth, 0 * depth, -depth])
    rx = np.column_stack([5 - 0.1 * depth, 0.05 * depth, -depth])
    distance = np.linalg.norm(rx - tx, axis=1)
    # Below 7.5 m the ground is three times as fast, and its head wave comes first at the level just above.
    head_wave = distance / 600 + 2 * (7.5 - depth) * np.sqrt(1 / 200**2 - 1 / 600**2)
    time = np.where(depth > 7.5, distance / 600, np.minimum(distance / 200, head_wave))
    surveys.write_table(tmp_path / "s.csv", tx, rx, 1e3 * time, 0.05, "ms")
    tuitomo("import", "p", "s.csv", "--wave", "s")
    facts = tuitomo("profile", "p")
    table = {name: np.array(values) for name, values in facts["table"].items()}
    wrong = ~np.isclose(table["vs_m_per_s"], np.where(depth > 7.5, 600, 200))
    assert wrong.any()
    assert table["may_be_refracted"][wrong].all()
    assert not table["may_be_refracted"][:3].any()
    assert facts["vs30_extrapolated"]


def test_radar_has_its_own_profile_and_no_s_wave(tuitomo, site):
    assert tuitomo("profile", site, "synthetic-lens")["method"] == "zero-offset"
    assert "only one wave" in tuitomo.refusal("pick", site, "--wave", "s")


@pytest.mark.slow
def test_the_seismic_sample_gives_its_true_elastic_properties(tuitomo):
    tuitomo("quick", SAMPLE / "shots", "--project", "p", "--cell", 0.5)
    assert "a P and an S tomogram" in tuitomo.refusal("petrophysics", "p", "poisson")
    tuitomo("quick", SAMPLE / "shots", "--project", "p", "--cell", 0.75, "--wave", "s")
    assert "--density" in tuitomo.refusal("petrophysics", "p", "young")
    tuitomo("petrophysics", "p", "vp-vs", "young", "--density", 1900, "--model", "maps.csv")

    maps = np.genfromtxt("maps.csv", delimiter=",", names=True)
    maps = maps[np.isfinite(maps["vp_over_vs"])]
    vp, vs = (np.genfromtxt(SAMPLE / f"true-{wave}.csv", delimiter=",", names=True) for wave in "ps")
    nearest = np.hypot(maps["x"][:, None] - vp["x"], maps["z"][:, None] - vp["z"]).argmin(axis=1)
    error = maps["vp_over_vs"] - (vp["velocity_m_per_ms"] / vs["velocity_m_per_ms"])[nearest]
    assert np.sqrt(np.mean((error / maps["vp_over_vs"]) ** 2)) < 0.03
    assert np.mean(np.abs(error) < 1.96 * maps["vp_over_vs_sd"]) > 0.9

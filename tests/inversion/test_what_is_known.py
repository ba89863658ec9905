"""Priors, offsets, starts and exact values, for the methods on rays; and the Fresnel zone."""

from pathlib import Path

import numpy as np
import pytest

from tests.support import anisotropic
from tests.support.anisotropic import GALLERY
from tests.support.surveys import crosshole, layered_table, write_table
from tuitomo.store.project import Project
from tuitomo.workflow.results.resolution import fresnel_map
from tuitomo.workflow.results.runs import Run

METHODS = ["cokriging", "lsqr", "bayes", "sirt"]
VELOCITY = "velocity_m_per_ns"


def model(name="m.csv"):
    return np.genfromtxt(name, delimiter=",", names=True)


@pytest.mark.parametrize("method", METHODS)
def test_offsets_take_the_weight_from_long_rays_that_are_wrong(tuitomo, method):
    tx, rx = crosshole()
    length = np.linalg.norm(rx - tx, axis=1)
    time = np.random.default_rng(0).normal(10 * length, 0.05) - 4 * np.maximum(length - 5.2, 0)
    tuitomo("import", "p", write_table(Path("t.csv"), tx, rx, time))
    words = "invert", "p", "--method", method, "--norm", "l2", *["--survey-errors", "off"] * (method != "sirt")
    weighted = tuitomo(*words, "--offsets", "5:5.4")
    assert weighted["velocity_range_m_per_ns"] == pytest.approx([0.1, 0.1], rel=0.008)
    assert weighted["rays"] == np.count_nonzero(length < 5.4)
    assert not tuitomo("show", "p")["stale"]
    assert tuitomo(*words)["velocity_range_m_per_ns"][1] > 0.101


@pytest.mark.slow
@pytest.mark.parametrize("method", ["cokriging", "lsqr"])
def test_a_gallery_as_a_prior_is_held_and_clears_the_rock_round_it(method):
    made = anisotropic.thesis(gallery=True, cell=0.25, every=3, noise=0.2e-9)
    away = np.linalg.norm(made.truth.grid.centres - GALLERY, axis=1)
    errors = []
    for prior in (None, str(anisotropic.gallery_prior(Path("gallery.csv")))):
        found = made.invert(method=method, cell=0.5, prior=prior, survey_errors="off").tomogram
        error = made.at_truth(found, found.velocity) / made.truth.velocity.ravel() - 1
        errors.append(np.sqrt(np.mean(error[(away > 1.5) & (away < 5)] ** 2)))
    assert np.abs(error[away < 0.5]).max() < 1e-3
    assert errors[1] < 0.8 * errors[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_prior_gives_the_lateral_change_that_rays_cannot_see(tuitomo, method):
    tuitomo("quick", layered_table(Path("t.csv")), "--project", "p", "--cell", 0.25, "--model", "m.csv")
    true = model()
    rows = np.column_stack([true["x"], true["z"], true[VELOCITY] * (1 + 0.02 * (true["x"] - 2))])
    np.savetxt("prior.csv", rows, delimiter=",", header=f"x,z,{VELOCITY}", comments="")
    slopes = []
    for weight in (0.02, 0.9):
        tuitomo(
            "invert",
            "p",
            "--method",
            method,
            "--cell",
            0.25,
            "--prior",
            "prior.csv",
            "--prior-weight",
            weight,
            "--model",
            "m.csv",
        )
        slopes.append(np.polyfit(true["x"], model()[VELOCITY] / true[VELOCITY], 1)[0])
    assert slopes == pytest.approx([0.02 * 0.02, 0.9 * 0.02], abs=0.004)


def test_sirt_keeps_an_exact_attenuation(tuitomo, site):
    tuitomo("panel", site, "P", "--members", "synthetic-lens")
    tuitomo("constrain", site, "P", "--x", 3.1, "--z", -6.1, "--attenuation", 0.9)
    tuitomo("invert", site, "--property", "attenuation", "--method", "sirt", "--model", "m.csv")
    found = model()
    assert found["attenuation_np_per_m"][np.argmin(np.hypot(found["x"] - 3.1, found["z"] + 6.1))] == pytest.approx(0.9)


@pytest.mark.parametrize("method", ["cokriging", "lsqr", "sirt"])
def test_a_start_for_attenuation(tuitomo, site, method):
    words = "invert", site, "--property", "attenuation", "--method", method
    plain = tuitomo(*words, "--model", "first.csv")
    first = model("first.csv")
    start = np.median(first["attenuation_np_per_m"]) * np.where(first["x"] < 3, 0.7, 1.3)  # which rays cannot see
    rows = np.column_stack([first["x"], first["z"], first[VELOCITY], start])
    np.savetxt("start.csv", rows, delimiter=",", header=f"x,z,{VELOCITY},attenuation_np_per_m", comments="")
    tuitomo(*words, "--start-attenuation", "start.csv", "--model", "m.csv")
    change = model()["attenuation_np_per_m"] / first["attenuation_np_per_m"]
    assert np.median(change[abs(first["x"] - 3.6) < 0.3]) > 1.5 * np.median(change[abs(first["x"] - 2.4) < 0.3])
    assert "Start" in tuitomo.raw("show", site, "start")[1]
    assert tuitomo(*words, "--start-attenuation", "run-2")["rms"] < 1.05 * plain["rms"]
    assert "no run of attenuation" in tuitomo.refusal(*words, "--start-attenuation", "run-1")
    assert "far from the rays' mean" in tuitomo.refusal(*words, "--start-attenuation", 90)
    assert "--property attenuation" in tuitomo.refusal(*words[:2], "--start-attenuation", 0.2)


def test_the_fresnel_zone_is_the_root_of_wavelength_and_length(tuitomo):
    tx, rx = crosshole()
    tuitomo("import", "p", write_table(Path("t.csv"), tx, rx, 10 * np.linalg.norm(rx - tx, axis=1)))
    assert "fresnel_zone_m" not in tuitomo("invert", "p")
    tuitomo("gather", "p", "t", "--frequency", 100)
    facts = tuitomo("invert", "p", "--cell", 0.25)
    assert facts["wavelength_m"] == pytest.approx(1, rel=1e-3)
    assert facts["fresnel_zone_m"] == pytest.approx(np.median(np.linalg.norm(rx - tx, axis=1)) ** 0.5, rel=1e-3)
    with Project(Path("p")) as project:
        assert fresnel_map(Run.of(project)).max() == pytest.approx(2, rel=0.01)  # midway between holes 4 m apart
    shown = tuitomo.raw("show", "p", "fresnel", "boxes", "differences", "modelled-differences")
    assert shown[0] == 0 and "Fresnel zone" in shown[1]

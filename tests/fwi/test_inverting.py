"""Full-waveform inversion of surveys that other solvers made, from commands, the screen, a recipe and the API."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tuitomo as api
from tests.support import beds
from tests.support.driving import running
from tests.support.field import SIX, flags, geometry_of
from tests.support.surveys import layered_table
from tuitomo.engine.inversion.wavelength import focusing
from tuitomo.engine.waves.medium import RadarModel
from tuitomo.store.project import Project
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress
from tuitomo.workflow.attenuation.amplitudes import Amplitudes
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.importing import add_content
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.results.runs import Run

DEPTH = 4.5


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Under air, and with a time zero that is 1 ns off. run-1 is on rays, and run-2 of waveforms."""
    folder = tmp_path_factory.mktemp("beds") / "p"
    model, gap = beds.random_beds(21, DEPTH, air=True)
    with beds.picked(beds.recorded(model, gap, DEPTH), gap, folder, zero=9.0) as project:
        invert(project, [], InvertSettings(method="fwi"), Progress())
    return folder, beds.truth_of(model, gap, DEPTH)


@pytest.fixture
def site(made, tmp_path):
    return shutil.copytree(made[0], tmp_path / "site")


@pytest.mark.slow
def test_waveforms_beat_rays_and_give_conductivity(made, site):
    with Project(site) as project:
        rays, waves = (beds.scores(Run.of(project, name), *made[1]) for name in ("run-1", "run-2"))
        run = Run.of(project)
        assert (run.record.cautions, run.stale) == ([], False)
        assert run.record.chosen["antenna_length"] < 0.25
    assert rays[0] < 0.06  # with the rays that came through the air, it is 0.15
    assert waves[0] < 0.85 * rays[0]
    assert waves[1] > 0.85
    assert waves[2] > 0.6


@pytest.mark.slow
def test_long_antennas_are_found_and_one_poor_station_is_not_drawn_as_conductivity():
    model, gap = beds.random_beds(4, 5)
    recording = beds.long_antennas(model, gap, 5, 0.9, 0.14e9)
    recording.samples[recording.tx_depth == 2.5] *= 0.4
    project = beds.picked(recording, gap)
    run = invert(project, [], InvertSettings(method="fwi"), Progress())
    assert run.record.chosen["antenna_length"] == pytest.approx(0.9, rel=0.12)
    assert run.record.chosen["antenna_velocity"] == pytest.approx(0.14e9, rel=0.15)
    points, velocity, conductivity = beds.truth_of(model, gap, 4.5)
    rays, waves = (beds.scores(one, points, velocity, conductivity) for one in (Run.of(project, "run-1"), run))
    assert waves[0] < 0.75 * rays[0]
    assert waves[1] > 0.85
    excess = run.arrays["conductivity"].ravel()[run.tomogram.grid.cell_of(points)] / conductivity
    assert np.mean(excess[np.linalg.norm(points - (0, -2.5), axis=1) < 0.5]) < 1.3 * np.median(excess)


@pytest.mark.slow
@pytest.mark.data("long-antennas")
def test_long_antennas_by_another_solver(tuitomo, field):
    tuitomo("quick", field / "long-antennas" / "beds.sgy", "--t0", 6, "--method", "fwi", "--project", "p")
    points, velocity, _ = truth = beds.shared_truth("long-antennas")
    with Project(Path("p")) as project:
        model = Run.of(project).tomogram
        error, held, correlation = beds.scores(Run.of(project), *truth)
    assert error < 0.045
    assert abs(np.mean(model.velocity.ravel()[model.grid.cell_of(points)] / velocity) - 1) < 0.015
    assert correlation > 0.75
    assert 0.85 < held < 0.99


@pytest.mark.slow
@pytest.mark.data("ramac-six-holes")
def test_real_waveforms_agree_with_the_rays_and_draw_no_halo(tuitomo, field):
    waves = tuitomo("quick", SIX / "t0302.rad", *flags(**geometry_of("t0302"), method="fwi", project="p"))
    rays = tuitomo("show", "p", "--run", "run-1")
    assert waves["median_velocity_m_per_ns"] == pytest.approx(rays["median_velocity_m_per_ns"], rel=0.03)
    assert "antenna" in [error["kind"] for error in rays["survey_errors"]]
    assert waves["antenna_length"] == pytest.approx(1.2, rel=0.15)
    assert waves["rms"] < 1.25 * rays["rms"]
    with Project(Path("p")) as project:
        columns = np.median(Run.of(project).arrays["conductivity"], axis=1)
    assert columns[[1, -2]] == pytest.approx(columns[len(columns) // 2], rel=0.3)


@pytest.mark.slow
def test_a_stored_panel_is_held_to_its_neighbour_at_their_hole(tuitomo):
    """Holes A, B and C are in line. The first panel sees a slow bed, which the second's rays mostly pass below."""
    grid = Grid(-1, -5.5, 0.05, 0.05, 100, 130)
    velocity = np.where(np.abs(grid.centres[:, 1] + 2.2) < 0.3, 0.08e9, 0.1e9).reshape(grid.shape)
    model = RadarModel(grid, velocity, 0 * velocity + 0.003, 0 * velocity, 7e7)
    whole = beds.recorded(model, 3.0, DEPTH)
    few = (whole.tx_depth >= 3) & (whole.rx_depth >= 2.75) | (whole.tx_depth == 4) & (whole.rx_depth == 0.5)
    sparse = replace(whole, samples=whole.samples[few], tx_depth=whole.tx_depth[few], rx_depth=whole.rx_depth[few])
    for number, hole in enumerate("ABC"):
        Path(f"{hole}.xyz").write_text(f"{3 * number} 0 0\n{3 * number} 0 -6\n")
    with Project(Path("p")) as project:
        for name, recording in (("AB", whole), ("BC", sparse)):
            holes = Geometry(tx_hole=f"{name[0]}.xyz", rx_hole=f"{name[1]}.xyz", t0=8.0)
            add_content(project, Path(f"shot{name}.rad"), "ramac", recording, holes, Progress())
    tuitomo("pick", "p")
    for name in ("AB", "BC"):
        tuitomo("panel", "p", name, "--members", f"shot{name}")
    with Project(Path("p")) as project:
        first, alone, tied, again = (
            invert(project, [name], InvertSettings(method="fwi", iterations=8), Progress())
            for name in ("AB", "shotBC", "BC", "AB")
        )
        assert [run.record.tied_to for run in (first, alone, tied, again)] == [[], [], ["AB"], []]
        at_b = np.column_stack([np.full(30, 3.0), np.zeros(30), np.linspace(-3.5, -1, 30)])
        first, alone, tied = (
            model.velocity.ravel()[model.grid.cell_of(model.plane.project(at_b))]
            for model in (run.tomogram for run in (first, alone, tied))
        )
    assert np.linalg.norm(tied - first) < 0.8 * np.linalg.norm(alone - first)


@pytest.mark.slow
def test_a_known_velocity_holds_the_model(tuitomo, site, made):
    points, velocity, _ = made[1]
    (x, z), wanted = points[len(points) // 2], 1.1 * velocity[len(points) // 2]
    tuitomo("panel", site, "held", "--members", "beds")
    tuitomo("constrain", site, "held", "--x", x, "--z", z, "--velocity", wanted / 1e9)
    with Project(site) as project:
        model = invert(project, ["held"], InvertSettings(method="fwi", iterations=6), Progress()).tomogram
    assert model.velocity.ravel()[model.grid.cell_of(np.array([[x, z]]))] == pytest.approx(wanted, rel=0.02)


@pytest.mark.slow
def test_it_is_a_run_like_any_other(tuitomo, site, made):
    tuitomo("export", site, "--model", "m.csv")
    table = np.genfromtxt("m.csv", delimiter=",", names=True)
    found = table["conductivity_s_per_m"]
    assert (table["conductivity_low_s_per_m"] <= found).all() & (found <= table["conductivity_high_s_per_m"]).all()
    assert 0.5 < np.median(found) / np.median(made[1][2]) < 2  # so shallow a survey tells little of the mean
    assert tuitomo("compare", site)["correlation"] > 0.5
    assert "Water content" in tuitomo.raw("petrophysics", site, "water")[1]
    assert all(word in tuitomo.raw("show", site, "waveforms", "pulse")[1] for word in ("recorded", "pulse"))
    assert tuitomo("check", site)["sound"]
    assert "timed along rays" in tuitomo.refusal("checkerboard", site)
    tuitomo("report", site)
    assert "full-waveform inversion" in Path("report.html").read_text()
    tuitomo("prune", site, "beds", "--max-angle", 10)
    assert tuitomo("show", site)["stale"]


@pytest.mark.slow
async def test_a_start_on_the_wrong_cycle_fails_and_is_not_the_result(tuitomo, site):
    with api.Project(site) as project, pytest.warns(UserWarning, match="failed.* use run-1"):
        project.invert(method="fwi", start="0.04:0.2", iterations=3)
    assert tuitomo("show", site)["run"] == "run-2"
    tuitomo("report", site)
    assert "run-3" not in Path("report.html").read_text()
    async with running(site, "inversion") as user:
        assert "fwi FAILED" in user.text
        assert "fell back" in user.text


def test_the_water_level_of_a_hole_tells_which_antennas_are_dry(tuitomo, site):
    tuitomo("hole", site, "Tx", "--water-depth", 1.2)
    with Project(site) as project:
        gather = Gather.of(project, "beds")
        assert np.array_equal(gather.dry, [gather.depths[0] < 1.2, np.zeros(len(gather))])


@pytest.mark.slow
def test_the_antennas_that_waveforms_find_correct_the_amplitudes():
    grid = Grid(-1, -7, 0.05, 0.05, 100, 160)
    velocity = np.full(grid.shape, 0.085e9)
    model = RadarModel(grid, velocity, 0 * velocity + 0.006, 0 * velocity, 7e7)
    project = beds.picked(beds.long_antennas(model, 3.0, 6, 1.2, 0.12e9), 3.0)
    invert(project, [], InvertSettings(method="fwi"), Progress())
    as_points, as_found = (
        Amplitudes(Gather.of(project, "beds"), Progress(), run).reduced.slope for run in ("run-1", "run-2")
    )
    true = 0.006 * 0.085e9 * 4e-7 * np.pi / 2
    assert as_points > 1.4 * true
    assert as_found == pytest.approx(true, rel=0.25)


def test_refusals(tuitomo, site):
    assert "no setting of fwi" in tuitomo.refusal("invert", site, "--method", "fwi", "--anisotropy", "tilted")
    assert "together" in tuitomo.refusal("invert", site, "--method", "fwi", "--property", "attenuation")
    table = layered_table(Path("t.csv"), (0, 0, 0))
    assert "needs waveforms" in tuitomo.refusal("quick", table, "--method", "fwi")
    assert "need the frequency" in tuitomo.refusal("quick", table, "--rays", "fresnel")


@pytest.mark.slow
def test_a_recipe_makes_it_again(tuitomo, site):
    first = tuitomo("invert", site, "--method", "fwi", "--iterations", 3)
    tuitomo("recipe", site, "--out", "r.toml")
    (job,) = tuitomo("run", "r.toml")["jobs"]
    assert job["unexplained"] == pytest.approx(first["unexplained"], rel=0.01)


async def test_one_key_starts_it_and_cancelling_keeps_the_last_iteration(site):
    async with running(site, "inversion") as user:
        assert "as short as a point" in user.text
        await user.pilot.press("A")
        await user.sees("Iteration ")
        await user.press("escape")
        await user.sees("fwi STOPPED")
        for title in ("Correlation", "Source pulse"):
            await user.press("w")
            assert title in user.text


@pytest.mark.slow
def test_seismic_p_waves():
    recording, velocity = beds.acoustic_survey()
    project = beds.picked(recording, 6.0, zero=None)
    run = invert(project, [], InvertSettings(method="fwi"), Progress())
    points = np.mgrid[1:5:0.25, -8.05:-2:0.1].reshape(2, -1).T
    rays, waves = (beds.scores(one, points, velocity(points[:, 1]), None)[0] for one in (Run.of(project, "run-1"), run))
    assert waves < 0.85 * rays
    assert run.record.cautions == []


def test_fresnel_volumes_image_the_beds_and_cover_more_evenly(tuitomo, site, made):
    facts = tuitomo("invert", site, "--rays", "fresnel")
    assert facts["frequency"] == pytest.approx(110e6, rel=0.2)
    with Project(site) as project:
        rays, volumes = (Run.of(project, name) for name in ("run-1", "run-3"))
        assert beds.scores(volumes, *made[1])[0] == pytest.approx(beds.scores(rays, *made[1])[0], rel=0.25)
        assert volumes.tomogram.coverage.std() < rays.tomogram.coverage.std()


@pytest.mark.slow
@pytest.mark.data("thin-beds")
def test_the_interval_of_rays_owns_up_to_thin_beds_and_their_attenuation_is_doubted(tuitomo, field):
    tuitomo("quick", field / "thin-beds" / "beds.sgy", "--t0", 6, "--project", "p")
    with Project(Path("p")) as project:
        held = beds.scores(Run.of(project), *beds.shared_truth("thin-beds"))[1]
    assert "may be focusing" in str(tuitomo("invert", "p", "--property", "attenuation")["cautions"])
    assert held >= 0.85


def test_a_slow_bed_focuses_as_a_lens_does():
    """In ln s = -z² / (2 w²), rays near the axis converge as sin(x / w), so the amplitude gains L² / (12 w²)."""
    grid = Grid(0, -5, 0.1, 0.1, 40, 100)
    velocity = np.exp(grid.centres[:, 1] ** 2 / (2 * 10**2)).reshape(grid.shape)
    gain = focusing(grid, (np.array([[0.0, 0]]), np.array([[4.0, 0]])), velocity, 0.1)
    assert gain == pytest.approx(-0.5 * np.log(np.sin(0.4) / 0.4), rel=0.02)

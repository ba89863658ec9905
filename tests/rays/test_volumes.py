"""3D: rays against analytic times, four holes with a known truth, a real trunk, and the screens that cut a volume."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import volume
from tests.support.driving import running
from tests.support.field import flags
from tests.support.pulses import pulses
from tests.support.surveys import layered_table
from tuitomo.cli.main import main
from tuitomo.engine.volume.tracer import VolumeTracer
from tuitomo.formats import segy_export
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.grid import Grid
from tuitomo.survey.recording import Recording

BOX = Grid.of((0, 0, -12), (0.5, 0.5, 0.25), (12, 10, 48))


def columns(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def anywhere(random, count=12):
    """Half of them on a face, an edge or a corner of the box."""
    points = random.random((2, count, 3))
    points = np.where(random.random(points.shape) < 0.25, points.round(), points)
    return np.array(BOX.corner) + points * BOX.sides


@pytest.fixture(scope="module")
def inverted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("volume")
    words = flags(project=folder / "p", model=folder / "m.csv", simulations=24)
    assert main(["quick", str(volume.write_survey(folder / "four.csv")), *words, "--json"]) == 0
    return folder


@pytest.fixture
def four(inverted, tmp_path):
    shutil.copytree(inverted, tmp_path, dirs_exist_ok=True)
    return tmp_path / "p"


@given(st.integers(0, 10_000), st.sampled_from([0, 1, 2]))
def test_rays_in_uniform_ground_are_straight(seed, nodes):
    tx, rx = anywhere(np.random.default_rng(seed))
    tracer, slowness = VolumeTracer(BOX, tx, rx), np.full(BOX.shape, 10.0)
    for rays in (tracer.straight(slowness), tracer.curved(slowness, nodes)):
        np.testing.assert_allclose(rays.times, 10 * np.linalg.norm(rx - tx, axis=1), rtol=1e-6, atol=1e-9)


@pytest.mark.slow
@given(st.integers(0, 10_000))
def test_a_ray_is_no_slower_than_the_straight_one_and_nearly_the_same_both_ways(seed):
    random = np.random.default_rng(seed)
    (tx, rx), slowness = (
        anywhere(random),
        1 / volume.velocity(BOX.centres * random.uniform(0.5, 1.5)).reshape(BOX.shape),
    )
    there, back = (VolumeTracer(BOX, *ends).curved(slowness, 1).times for ends in ((tx, rx), (rx, tx)))
    assert (there <= VolumeTracer(BOX, tx, rx).straight(slowness).times * (1 + 1e-6)).all()
    np.testing.assert_allclose(there, back, rtol=0.01, atol=1e-9)


def test_times_in_a_gradient_come_nearer_the_exact_ones_with_more_nodes():
    (tx, rx), slowness = volume.four_holes(1.5), 1 / (0.08 - 0.01 * BOX.centres[:, 2]).reshape(BOX.shape)
    tracer, exact = VolumeTracer(BOX, tx, rx), volume.gradient_times(tx, rx, 0.08, 0.01)
    straight, *errors = (
        np.abs(rays.times / exact - 1).mean()
        for rays in (tracer.straight(slowness), *(tracer.curved(slowness, nodes) for nodes in (0, 2)))
    )
    assert straight > errors[0] > errors[1]
    assert errors[1] < 0.005


@pytest.mark.slow
def test_cokriging_finds_the_four_hole_model_and_knows_its_error(four):
    covered, everywhere, within_interval = volume.scores("m.csv")
    found = columns("m.csv")
    uniform = np.std(true := volume.velocity(np.column_stack([found[axis] for axis in "xyz"]))) / true.mean()
    assert (covered < 0.007, everywhere < uniform / 4, within_interval > 0.9) == (True, True, True)
    assert np.median(found["simulated_sd_m_per_ns"] / found["velocity_sd_m_per_ns"]) == pytest.approx(1, abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(("words", "most"), [("--method lsqr", 0.007), ("--method sirt --rays straight", 0.02)])
def test_the_other_methods_find_it_at_utm_coordinates(tuitomo, tmp_path, words, most):
    shift = np.array([5e5, 5.2e6, 300])
    tuitomo(
        "quick",
        volume.write_survey(tmp_path / "t.csv", shift=shift),
        "--model",
        "m.csv",
        "--project",
        "p",
        *words.split(),
    )
    assert all("y = 2.75 m" in tuitomo.raw("show", "p", "--cut", cut)[1] for cut in ("y=2.6", "y=5200002.6"))
    found = columns("m.csv")
    true = volume.velocity(np.column_stack([found[axis] for axis in "xyz"]) - shift)
    assert np.sqrt(np.mean((found["velocity_m_per_ns"] / true - 1)[found["ray_length_m"] > 0] ** 2)) < most


def test_a_volume_is_exported_read_again_and_gives_its_times(tuitomo, four):
    fit = tuitomo("info", four)["runs"]["run-1"]["rms"]
    for suffix in ("csv", "npz", "vtk"):
        tuitomo("export", four, "--model", f"again.{suffix}")
        model = read_file(Path(f"again.{suffix}"), ReadOptions())[1]
        np.testing.assert_allclose(model.velocity.ravel(), 1e9 * columns("m.csv")["velocity_m_per_ns"], rtol=1e-6)
        assert tuitomo("forward", f"again.{suffix}", "four.csv", "--out", "o.csv")["rms"] == pytest.approx(
            fit, rel=0.02
        )


def test_known_values_and_air_in_a_volume(tuitomo, four):
    tuitomo("panel", four, "P", "--members", "four", "--volume", "--cell", 1, "--air", "--surface", 0, "--top", 1)
    tuitomo("constrain", four, "P", *flags(x=1.5, y=2.5, z=-6.5, velocity=0.095))
    tuitomo("invert", four, "--rays", "straight", "--model", "m.csv")
    found = columns("m.csv")
    cell = found[np.argmin(np.linalg.norm([found["x"] - 1.5, found["y"] - 2.5, found["z"] + 6.5], axis=0))]
    assert (cell["velocity_m_per_ns"], cell["velocity_sd_m_per_ns"]) == pytest.approx((0.095, 0), abs=1e-6)
    np.testing.assert_allclose(found["velocity_m_per_ns"][found["z"] > 0.4], 0.2998, rtol=1e-3)


@pytest.mark.slow
def test_attenuation_in_a_volume_from_waveforms(tuitomo):
    tx, rx = volume.four_holes(1.5)
    length, along = np.linalg.norm(rx - tx, axis=1), np.linspace(tx, rx, 200)
    loss = length * np.where(along[..., 2] < -6, 0.5, 0.2).mean(axis=0)
    values = pulses(2 * length / 0.1, 1e6 * np.exp(-loss) / length, 20, 400)
    values += np.random.default_rng(0).normal(size=values.shape)
    segy_export.write(Path("four.sgy"), Recording(values, 0.5e-9, "ns", tx=tx, rx=rx, t0=0.0))
    words = flags(property="attenuation", pattern="none", method="lsqr", model="m.csv", cell=1, t0=0)
    assert len(tuitomo("quick", "four.sgy", *words)["cells"]) == 3
    found = columns("m.csv")
    for cells, true in ((found["z"] > -5, 0.2), (found["z"] < -7, 0.5)):
        assert np.median(found["attenuation_np_per_m"][cells]) == pytest.approx(true, rel=0.1)


@pytest.mark.slow
def test_a_plume_in_a_volume(tuitomo, four):
    tuitomo("import", four, volume.write_survey(four.with_name("later.csv"), change=-0.04))
    tuitomo("timelapse", four, "four", "later", "--scheme", "fixed", "--model", "c.csv", "--at", "3,2.5,-5")
    core = (found := columns("c.csv"))[np.argmin(found["velocity_change_percent"])]
    assert [core[axis] for axis in "xyz"] == pytest.approx([3, 2.5, -5], abs=0.8)
    assert core["velocity_change_percent"] == pytest.approx(-4, abs=1.5)


@pytest.mark.slow
@pytest.mark.data("tree-sonic")
def test_the_real_trunk_goes_to_3d_by_itself_and_fits_better_than_any_one_velocity(tuitomo, field):
    table = read_file(file := field / "tree-sonic/Runtimes.mat", ReadOptions())[1]
    uniform = table.time - table.distance * (table.distance @ table.time) / (table.distance @ table.distance)
    facts = tuitomo("quick", file)
    assert (len(facts["cells"]), facts["rms"] < 0.85e6 * np.sqrt(np.mean(uniform**2))) == (3, True)


def test_what_a_volume_cannot_do_is_refused(tuitomo, four):
    for words, message in {
        "invert p --anisotropy tilted": "3D",
        "invert p --method adjoint": "3D",
        "invert p --nodes 30": "too many",
        "export p --model m.mat": "3D",
        "show p --cut y=40": "y runs from",
        "show p --cut 1-9": "is no cut",
    }.items():
        assert message in tuitomo.refusal(*words.split())
    tuitomo("quick", layered_table(four.with_name("flat.csv")), "--project", "q", "--method", "sirt")
    assert "has no cuts" in tuitomo.refusal("show", "q", "--cut", "y=1")


@pytest.mark.slow
def test_every_view_and_study_takes_a_volume(tuitomo, four):
    for cut in ("x=1", "z=-4", "A-D"):
        status, out, err = tuitomo.raw("show", four, "model", "sd", "rays", "--cut", cut)
        assert (status, cut[0] in out) == (0, True), err
    tuitomo("show", four, "density", "probability", "realisation", "profile", "depth")
    tuitomo("invert", four, "--method", "sirt", "--rays", "straight")
    for words in ("compare", "checkerboard", "covariance --fit vv", "petrophysics --cut z=-8", "report --out r.html"):
        tuitomo(words.split()[0], four, *words.split()[1:])


@pytest.mark.parametrize("size", [(80, 24), (200, 50)])
async def test_slices_and_sections_by_keyboard(four, size):
    async with running(four, "inversion", size) as user:
        await user.sees("y = 2.75 m")
        await user.press("full_stop full_stop comma")
        assert "y = 3.25 m" in user.text
        await user.press("j j p")
        assert f"z = {user.screen.whole().grid.centre_of(user.screen.cursor)[2]:.2f}" in user.text
        await user.press("p full_stop")
        assert "Velocity, A-C" in user.text
        await user.press("6")
        await user.sees("Water content, A-C")

"""The matrix-free inversion, on times from shortest paths through finer cells."""

import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support import anisotropic
from tests.support.anisotropic import GALLERY, gallery_prior, in_layer
from tests.support.field import SIX, flags, geometry_of
from tests.support.surveys import crosshole, layered_table, write_table
from tuitomo.engine.inversion.adjoint.descent import AdjointOptions, _fields, _Misfit
from tuitomo.engine.inversion.adjoint.unknowns import Elliptical
from tuitomo.engine.inversion.problem import Constraints, Controls
from tuitomo.engine.threads import Workers
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress
from tuitomo.views.inversion.anisotropy_maps import Kernels
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.database.simulator import PLANE

ELLIPTICAL = {"method": "adjoint", "anisotropy": "elliptical", "cell": 0.5}


def velocities():
    found = np.genfromtxt("m.csv", delimiter=",", names=True)
    return found["x"], found["z"], found["velocity_m_per_ns"]


@pytest.mark.parametrize("parameters", ["vv-vh", "vv-epsilon"])
@pytest.mark.parametrize("noise", [None, 1e-6])
def test_the_objectives_gradient_is_that_of_finite_differences(parameters, noise):
    made, random = anisotropic.block(0), np.random.default_rng(0)
    grid = Grid.around(np.vstack([made.table.tx, made.table.rx])[:, ::2], 0.15)
    kind, controls = Anisotropy.of(grid.shape, 1.05, 20, 0.05), Controls(noise=noise, free_tilt=True)
    problem = Section(PLANE, grid).problem(made.table, 1, Progress(), kind)
    problem = replace(problem, constraints=Constraints(np.array([40]), np.array([problem.uniform]), np.array([0.01])))
    prior = np.full(grid.size, problem.uniform), random.uniform(0, 0.5, grid.size), random.random(grid.size) < 0.2
    options = AdjointOptions(prior=prior, source_shifts=True)
    model = Elliptical(
        _fields(problem, controls, options, (0.4, 0.2)), kind, random.random(grid.size), parameters, 0.02, True
    )
    with Workers(1) as workers:
        misfit, at = _Misfit(problem, controls, options, workers), random.normal(0, 0.1, 2 * grid.size + 2)
        misfit.solver.factored = kind
        for part in np.split(np.arange(len(at)), [grid.size, -2, -1]):
            way = np.isin(np.arange(len(at)), part) * random.normal(size=len(at))
            more, less = (misfit(at + step * way, model)[0] for step in (1e-5, -1e-5))
            assert misfit(at, model)[1] @ way == pytest.approx((more - less) / 2e-5, rel=1e-3)


@pytest.mark.slow
def test_the_dipping_layer_is_found_better_by_vv_and_vh():
    made, found = anisotropic.thesis(), []
    for parameters in ("vv-vh", "vv-epsilon"):
        model = made.invert(**ELLIPTICAL, parameters=parameters).tomogram
        found.append(100 * (model.anisotropy.ratio.ravel()[in_layer(model.grid.centres, 1)].mean() - 1))
    assert found[0] == pytest.approx(5.8, abs=1)
    assert found[1] < found[0] - 1


@pytest.mark.slow
def test_a_prior_places_the_gallery(tmp_path):
    made, errors = anisotropic.thesis(gallery=True, cell=0.25, every=2), []
    for prior in (None, str(gallery_prior(tmp_path / "gallery.csv"))):
        model = made.invert(**ELLIPTICAL, prior=prior, iterations=30).tomogram
        away = np.linalg.norm(made.truth.grid.centres - GALLERY, axis=1)
        errors.append(np.abs(made.at_truth(model, model.velocity) / made.truth.velocity.ravel() - 1)[away < 5].mean())
    assert model.velocity.max() == pytest.approx(2.998e8)
    assert errors[1] < errors[0] / 2


def test_kernels_add_up_to_the_rays_lengths_and_level_rays_see_vh_alone(tmp_path):
    tx, rx = crosshole(9, 1, 4)
    uniform = anisotropic.Survey(anisotropic.Table(tx, rx, np.linalg.norm(rx - tx, axis=1) / 1e8, None, "ns"), None)
    kernels = Kernels(uniform.invert(**ELLIPTICAL, iterations=1, refine=8), Progress())
    whole, vv, vh = (kernels.map(name, None).values.sum() for name in ("kernel", "kernel-vv", "kernel-vh"))
    slant = 4 * np.sqrt(2)  # the three rays are at 45°, 0° and -45°
    assert (whole, vv, vh) == pytest.approx((2 * slant + 4, slant, slant + 4), rel=0.01)


def test_source_delays_are_recovered(tuitomo):
    tx, rx = crosshole(16)
    delays = np.where(np.isin(np.arange(16), (4, 11)), 10, 0)
    time = 10 * np.linalg.norm(rx - tx, axis=1) + delays.repeat(16) + np.random.default_rng(0).normal(0, 0.05, 256)
    facts = tuitomo(
        "quick", write_table(Path("t.csv"), tx, rx, time), "--method", "adjoint", "--source-shifts", "--least-gain", 0.1
    )
    shifts = np.array(sorted(facts["source_shifts"], key=lambda row: -row[2]))[:, 3]
    np.testing.assert_allclose(shifts - np.median(shifts), delays, atol=0.3)
    assert facts["rms"] < 0.1


def test_offsets_leave_out_long_rays_and_wild_times_count_little(tuitomo):
    tx, rx = crosshole()
    length = np.linalg.norm(rx - tx, axis=1)
    time = 10 * length - 5 * (length > 5.5)
    time[[30, 77]] += 8
    tuitomo("quick", write_table(Path("t.csv"), tx, rx, time), *flags(method="adjoint", offsets="5:5.5", model="m.csv"))
    np.testing.assert_allclose(velocities()[2], 0.1, rtol=0.01)


def test_bounds_and_known_values_are_kept(tuitomo, tmp_path):
    tuitomo("import", "p", layered_table(tmp_path / "t.csv"))
    tuitomo("panel", "p", "P", "--members", "t", "--cell", 0.5)
    tuitomo("constrain", "p", "P", "--x", 1.25, "--z", -3.25, "--velocity", 0.0965)
    tuitomo("invert", "p", *flags(method="adjoint", min_velocity=0.096, max_velocity=0.098, model="m.csv"))
    x, z, velocity = velocities()
    assert 0.096 - 1e-9 <= velocity.min() < velocity.max() - 0.0005 <= 0.0975 + 1e-9
    assert velocity[np.argmin(np.hypot(x - 1.25, z + 3.25))] == pytest.approx(0.0965)


def test_known_velocities_and_a_prior_leave_the_anisotropy_free(tuitomo):
    tx, rx = crosshole()
    write_table(Path("t.csv"), tx, rx, 10 * np.linalg.norm((rx - tx) * np.sqrt([1 / 1.1, 1, 1.1]), axis=1))
    tuitomo("import", "p", "t.csv")
    tuitomo("panel", "p", "P", "--members", "t", "--cell", 0.5)
    tuitomo("constrain", "p", "P", "--x", 0.25, "--z", -3.25, "--velocity", 0.1)
    tuitomo(
        "invert", "p", *flags(method="adjoint", anisotropy="elliptical", prior=0.1, prior_weight=0.9, model="m.csv")
    )
    np.testing.assert_allclose(np.genfromtxt("m.csv", delimiter=",", names=True)["anisotropy_percent"], 10, atol=0.3)
    assert tuitomo("invert", "p", *flags(method="adjoint", max_velocity=0.016), "--unconstrained")["rms"] > 100


@pytest.mark.slow
def test_memory_grows_by_only_a_few_numbers_a_ray(tuitomo, monkeypatch):
    monkeypatch.setattr(
        "tuitomo.workflow.inversion.methods.Plan.posterior", lambda *_: None
    )  # it takes few of the rays
    peaks = []
    for stations in (20, 20, 120):  # the first loads the kernels
        tx, rx = crosshole(stations, 10 / stations, 10)
        table = write_table(Path("t.csv"), tx, rx, 10 * np.linalg.norm(rx - tx, axis=1))
        tracemalloc.start()
        tuitomo("quick", table, *flags(method="adjoint", cell=0.1, iterations=1))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (peaks[2] - peaks[1]) / (120**2 - 20**2) < 500  # bytes; a ray's row of a matrix would take 1,500


@pytest.mark.slow
@pytest.mark.data("ramac-six-holes")
def test_t0302_is_fitted_as_well_as_by_rays(tuitomo, field):
    facts = tuitomo("quick", SIX / "t0302.rad", *flags(**geometry_of("t0302"), method="adjoint"))
    assert facts["median_velocity_m_per_ns"] == pytest.approx(0.089, abs=0.003)
    assert facts["rms"] < 0.9

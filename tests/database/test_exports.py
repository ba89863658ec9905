from pathlib import Path

import numpy as np
import pytest
import segyio
from scipy.io import loadmat

from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.store.project import Project
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.demo import SAMPLE
from tuitomo.workflow.results.runs import Run


@pytest.fixture(params=["local", "utm"])
def project(request, site, tuitomo):
    """The sample survey, as it is and turned obliquely in UTM coordinates."""
    if request.param == "utm":
        for hole, x, y in (("B1", 612345.12, 6123456.78), ("B2", 612348.72, 6123461.58)):
            tuitomo("hole", site, hole, "--x", x, "--y", y, "--z", 412.5)
        tuitomo("invert", site, "--cell", 0.75)
    return Project(site, write=False)


def read(name):
    return read_file(Path(name), ReadOptions())[1]


def test_tables_read_back(tuitomo, project):
    gather = Gather.of(project, SAMPLE)
    table = gather.table.select(gather.used)
    for name in ("t.csv", "t.sgt", "t.3dd", "t.dat"):
        tuitomo("export", project.path, "--picks", name)
        back = read(name)
        np.testing.assert_allclose([back.tx, back.rx], [table.tx, table.rx], atol=1e-5, rtol=0)
        np.testing.assert_allclose(
            [back.time, back.sd], [table.time, table.sd * (np.nan if name == "t.3dd" else 1)], rtol=1e-9
        )
        assert back.time_unit == "ns"


def test_models_read_back(tuitomo, project):
    model = Run.of(project).tomogram
    for name in ("m.csv", "m.npz", "m.vtk", "m.mat"):
        tuitomo("export", project.path, "--model", name)
        back = read(name)
        np.testing.assert_allclose(back.velocity, model.velocity, rtol=1e-9)
        np.testing.assert_allclose(
            back.plane.place(back.grid.centres), model.plane.place(model.grid.centres), atol=1e-4, rtol=0
        )


def test_the_mat_file_is_consistent_in_itself(tuitomo, project):
    tuitomo("export", project.path, "--model", "m.mat")
    variables, run = loadmat("m.mat", simplify_cells=True), Run.of(project)
    tomo, lengths = variables["tomo"], np.ravel(variables["tomo"]["L"].sum(axis=1))
    residual = tomo["dt"] + tomo["lmoy"] * lengths - tomo["L"] @ tomo["s"]
    assert np.sqrt(np.mean(residual**2)) == pytest.approx(run.rms * 1e9, rel=1e-3)
    np.testing.assert_allclose([np.linalg.norm(np.diff(ray, axis=0), axis=1).sum() for ray in tomo["rais"]], lengths)
    assert (variables["param"]["method"], tomo["no_trace"][0]) == ("edges", 1)


def test_a_gather_comes_back_from_segy_with_its_times(tuitomo, project):
    gather = Gather.of(project, SAMPLE)
    tuitomo("gather", project.path, SAMPLE, "--time-factor", 1.0123)
    tuitomo("export", project.path, "--waveforms", "g.sgy")
    tuitomo("import", "again", "g.sgy")
    there, back = (
        Gather.of(Project(project.path, write=False), SAMPLE),
        Gather.of(Project(Path("again"), write=False), "g"),
    )
    assert np.array_equal(back.samples, gather.samples)
    np.testing.assert_allclose(back.ends, gather.ends, atol=0.005, rtol=0)
    np.testing.assert_allclose(back.clock.correct(200 * back.dt), there.clock.correct(200 * there.dt), rtol=1e-8)
    with segyio.open("g.sgy", ignore_geometry=True) as file:
        assert (file.tracecount, file.bin[3217]) == (576, 506)

"""Exports, read back by the libraries of the programs that they are for."""

import struct
import warnings
from pathlib import Path

import numpy as np
import pytest
import segyio
from scipy.io import loadmat
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOLegacy import vtkStructuredGridReader

from tuitomo.formats import model_vtk, segy_export
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.grid import Grid
from tuitomo.survey.plane import Space
from tuitomo.survey.recording import Recording
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.database.simulator import PLANE


@pytest.mark.parametrize("gap", [1.0, np.nan])
@pytest.mark.parametrize("shape", [(2, 4), (2, 3, 4)])
def test_vtk_has_every_array_and_cells_of_positive_size(shape, gap):
    grid = Grid.of([0] * len(shape), [0.5] * len(shape), shape)
    plane = Space((10.0, 20.0, 0.0), (1.0, 0.0, 0.0), (0.0, 0.0, 1.0)) if len(shape) == 3 else PLANE
    places = plane.place(grid.centres)
    velocity = (1000 + places @ [1, 10, 100]).reshape(shape)
    model_vtk.write(Path("m.vtk"), Tomogram(plane, grid, velocity, "s", extras={"a": velocity * gap, "b": velocity}))

    reader = vtkStructuredGridReader()
    reader.SetFileName("m.vtk")
    reader.ReadAllScalarsOn()
    sizes = vtkCellSizeFilter()
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    read = sizes.GetOutput()
    values = {name: vtk_to_numpy(read.GetCellData().GetArray(name)) for name in ("a", "b", "Volume", "Area")}
    np.testing.assert_allclose(values["Volume" if len(shape) == 3 else "Area"], 0.5 ** len(shape))
    centres = np.array([np.reshape(read.GetCell(cell).GetBounds(), (3, 2)).mean(axis=1) for cell in range(grid.size)])
    np.testing.assert_allclose([values["a"], values["b"]], np.outer([gap, 1], 1000 + centres @ [1, 10, 100]))
    np.testing.assert_allclose(read_file(Path("m.vtk"), ReadOptions())[1].velocity, velocity)


def exported(dt, unit, count=6):
    tx = np.outer(np.arange(count) // 3, [0, 0, -1.5])
    recording = Recording(
        np.random.default_rng(0).normal(size=(count, 16)).astype("f4"),
        dt,
        unit,
        tx=tx,
        rx=tx + np.array([4, 0, 0]),
        t0=20 * dt,
    )
    segy_export.write(Path("a.sgy"), recording)
    back = read_file(Path("a.sgy"), ReadOptions())[1]
    assert (back.dt / dt, back.t0 / dt, back.time_unit == "ns") == (pytest.approx(1), pytest.approx(20), unit == "ns")
    return recording


def test_segy_for_segyio_and_obspy():
    recording = exported(125e-6, "ms")
    with segyio.open("a.sgy", ignore_geometry=True) as file:
        assert (file.bin[3213], file.bin[3215], segyio.tools.dt(file)) == (3, 0, 125)
        assert [file.attributes(byte)[:].tolist() for byte in (9, 13, 29)] == [
            [1, 1, 1, 2, 2, 2],
            [1, 2, 3] * 2,
            [1] * 6,
        ]
        np.testing.assert_array_equal(file.trace.raw[:], recording.samples)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import obspy

        stream = obspy.read("a.sgy")
    assert (len(stream), stream[0].stats.delta) == (6, pytest.approx(125e-6))


@pytest.mark.parametrize(("dt", "unit", "short"), [(0.5e-6, "us", 0), (0.4896e-9, "ns", 490), (62.6e-6, "ms", 63)])
def test_an_interval_that_is_no_whole_number_is_in_microseconds_at_byte_3273(dt, unit, short):
    exported(dt, unit, 40_000 if unit == "us" else 6)
    head = Path("a.sgy").read_bytes()[:3600]
    assert struct.unpack_from(">3h", head, 3212) == (3, 0, short)
    assert struct.unpack_from(">d", head, 3272)[0] == pytest.approx(dt * 1e6)


def test_bh_tomo_finds_the_rays_under_both_names(tuitomo, site):
    tuitomo("export", site, "--model", "m.mat")
    tomo = loadmat("m.mat", simplify_cells=True)["tomo"]
    assert len(tomo["rays"]) == len(tomo["rais"]) == len(tomo["no_trace"])

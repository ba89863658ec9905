"""Exports as other programs read them: the .sgt in pyGIMLi, and the .vtk in VTK, which ParaView is built on."""

import tempfile
from pathlib import Path

import numpy as np
import vtk
from pygimli.physics import traveltime
from vtk.util.numpy_support import vtk_to_numpy

from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.database.exporting import export_table
from tuitomo.workflow.demo import SAMPLE, demo_baseline
from tuitomo.workflow.results.model_export import export_model


def main(folder: Path) -> None:
    run = demo_baseline(Project(), Progress())
    gather = Gather.of(run.project, SAMPLE)
    model = run.tomogram
    export_table([gather], folder / "t.sgt")
    data = traveltime.load(str(folder / "t.sgt"))
    table = gather.table.select(gather.used)
    sensors = np.array(data.sensors())[:, :2]
    np.testing.assert_allclose([data["t"], data["err"]], [table.time, table.sd], rtol=1e-9)
    np.testing.assert_allclose(
        [sensors[np.array(data[side], int)] for side in "sg"], [table.tx[:, ::2], table.rx[:, ::2]]
    )
    print(f"pyGIMLi reads the same {data.size()} rays between {data.sensorCount()} sensors")

    export_model(run, folder / "m.vtk", Progress())
    reader = vtk.vtkStructuredGridReader()
    centres = vtk.vtkCellCenters()
    reader.SetFileName(str(folder / "m.vtk"))
    centres.SetInputConnection(reader.GetOutputPort())
    centres.Update()
    cells = centres.GetOutput()
    np.testing.assert_allclose(
        vtk_to_numpy(cells.GetPoints().GetData()), model.plane.place(model.grid.centres), atol=1e-5
    )
    np.testing.assert_allclose(
        vtk_to_numpy(cells.GetPointData().GetArray("velocity_m_per_ns")), model.velocity.ravel() / 1e9
    )
    print(f"VTK reads the same {cells.GetNumberOfPoints()} cells")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

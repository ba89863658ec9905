"""pyGIMLi from a table to a tomogram, in a process of its own: TABLE.npz, the cell, the error in ns, and OUT.npz."""

import sys

import numpy as np
import pygimli
from pygimli.physics import traveltime


def main(table: str, cell: float, error: float, out: str) -> None:
    """As in its crosshole example: a regular grid, three secondary nodes, and a uniform start."""
    pygimli.setThreadCount(2)
    given = np.load(table)
    data = traveltime.DataContainerTT()
    sensors, which = np.unique(np.vstack([given["tx"], given["rx"]]), axis=0, return_inverse=True)
    for sensor in sensors:
        data.createSensor(sensor)
    data.resize(len(given["time"]))
    data["s"], data["g"] = which.reshape(2, -1) * 1.0
    data["t"], data["err"], data["valid"] = given["time"], np.full(data.size(), error), np.ones(data.size())
    axes = (
        np.linspace(low, high, round((high - low) / cell) + 1)
        for low, high in zip(sensors.min(axis=0), sensors.max(axis=0), strict=True)
    )
    mesh = pygimli.meshtools.createGrid(*axes)
    start = float(np.median(given["time"] / np.linalg.norm(given["rx"] - given["tx"], axis=1)))
    manager = traveltime.TravelTimeManager(data)
    velocity = manager.invert(
        data, mesh=mesh, secNodes=3, useGradient=False, startModel=start, lam=100, zWeight=1.0, verbose=True
    )
    rms = np.sqrt(np.mean((np.array(manager.inv.response) - given["time"]) ** 2))
    np.savez(out, centres=np.array(mesh.cellCenters())[:, :2], velocity=np.array(velocity), rms=rms)


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), float(sys.argv[3]), sys.argv[4])

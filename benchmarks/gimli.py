"""pyGIMLi from a table to a tomogram, in a process of its own: TABLE.npz, its settings as JSON, and OUT.npz."""

import json
import sys

import numpy as np
import pygimli
from pygimli.physics import traveltime


def container(tx: np.ndarray, rx: np.ndarray) -> traveltime.DataContainerTT:
    data = traveltime.DataContainerTT()
    sensors, which = np.unique(np.vstack([tx, rx]), axis=0, return_inverse=True)
    for sensor in sensors:
        data.createSensor(sensor)
    data.resize(len(tx))
    data["s"], data["g"] = which.reshape(2, -1) * 1.0
    data["valid"] = np.ones(len(tx))
    return data


def predict(model: dict, tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
    """The times through a model that `main` wrote, by pyGIMLi's own solver with the nodes that it inverted with."""
    mesh = pygimli.meshtools.createGrid(model["x"], model["z"])
    manager = traveltime.TravelTimeManager()
    found = manager.simulate(mesh, container(tx, rx), slowness=1 / model["velocity"], secNodes=int(model["nodes"]))
    return np.array(found["t"])


def main(table: str, out: str, cell: float, nodes: int, error: float, lam: float, z_weight: float) -> None:
    """As in its crosshole example: a regular grid and a uniform start. `error` is in ns."""
    pygimli.setThreadCount(2)
    given = np.load(table)
    data = container(given["tx"], given["rx"])
    data["t"] = given["time"]
    data["err"] = np.full(data.size(), error)
    sensors = np.vstack([given["tx"], given["rx"]])
    x, z = (
        np.linspace(low, high, round((high - low) / cell) + 1)
        for low, high in zip(sensors.min(axis=0), sensors.max(axis=0), strict=True)
    )
    mesh = pygimli.meshtools.createGrid(x, z)
    start = float(np.median(given["time"] / np.linalg.norm(given["rx"] - given["tx"], axis=1)))
    manager = traveltime.TravelTimeManager(data)
    velocity = manager.invert(
        data, mesh=mesh, secNodes=nodes, useGradient=False, startModel=start, lam=lam, zWeight=z_weight
    )
    np.savez(out, x=x, z=z, nodes=nodes, centres=np.array(mesh.cellCenters())[:, :2], velocity=np.array(velocity))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[3], **json.loads(sys.argv[2]))

"""An inversion as bh_tomo's two Matlab structs, `param` and `tomo` (bh_tomo user's guide, A.4)."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tuitomo.formats import matlab
from tuitomo.formats.models import AXIS, make_model
from tuitomo.formats.options import ReadOptions
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.errors import InputError
from tuitomo.survey.plane import Plane
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import SECONDS, likely_time_unit


@dataclass(frozen=True)
class Traced:
    """The inverted rays, through the final model."""

    paths: list[Floats]  # each (n, 2), in section coordinates, from Tx to Rx
    matrix: Any  # sparse (rays, cells), metres
    traces: Ints  # from 1
    times: Floats  # observed, seconds


@dataclass(frozen=True)
class Simulated:
    """The conditional simulations of a geostatistical inversion."""

    values: Floats  # (realisations, nx, nz)
    misfits: Floats  # of each realisation, seconds
    best: int  # the index of the realisation that fits best
    deformed: Floats  # (nx, nz): the realisations combined by gradual deformation


def detect(path: Path, head: bytes) -> bool:
    """Whether the file is a .mat with a variable `tomo`."""
    return "tomo" in matlab.variable_names(path, head)


def read(path: Path, options: ReadOptions) -> Tomogram:
    """Read the velocity model in `tomo`, with any anisotropy. With no `param.plane`, it lies in the plane y = 0."""
    variables = matlab.load(path)
    tomo, param = (found if isinstance(found := variables.get(name), dict) else {} for name in ("tomo", "param"))
    if (imaged := str(param.get("property", "velocity"))) != "velocity":
        raise InputError(f"it holds {imaged[:20]}, and no velocities", "Export it as .csv, which has both", file=path)
    x, z, slowness = (matlab.numbers(path, tomo, name).ravel() for name in ("x", "z", "s"))
    if len(x) * len(z) != len(slowness) or not (slowness > 0).all():
        raise InputError("tomo.s is not a positive slowness for each of tomo.x by tomo.z", file=path)
    stated = next((unit for unit in SECONDS if str(param.get("time_unit")) == unit), options.time_unit)
    if (unit := stated or likely_time_unit(1 / float(np.median(slowness)))) is None:
        raise InputError("no time unit makes tomo.s a slowness of ground", "Give --time-unit", file=path)
    vectors = (
        matlab.numbers(path, param, "plane") if "plane" in param else np.array([[0, 0, 0], [1, 0, 0], [0, 0, 1.0]])
    )
    if vectors.shape != (3, 3):
        raise InputError("param.plane is not 3 by 3", file=path)
    centres = Plane(*map(tuple, vectors.tolist())).place(np.column_stack([np.repeat(x, len(z)), np.tile(z, len(x))]))
    if not {"ratio", "tilt", "eta"} <= set(tomo):
        return make_model(path, centres, 1 / slowness, unit)
    anisotropy = Anisotropy(*(matlab.numbers(path, tomo, name).ravel() for name in ("ratio", "tilt", "eta")))
    if {len(values) for values in vars(anisotropy).values()} != {len(slowness)} or not (anisotropy.ratio > 0).all():
        raise InputError("tomo.ratio, tomo.tilt and tomo.eta are not one value for each cell", file=path)
    return make_model(
        path,
        centres,
        1 / slowness,
        unit,
        {"ratio": 1 + anisotropy.excess, AXIS: anisotropy.fast_axis, "eta": anisotropy.eta},
    )


def write(
    path: Path, model: Tomogram, rays: Traced, settings: dict[str, Any], simulated: Simulated | None = None
) -> None:
    """Write a 2D model with its rays and any simulations as `tomo`, and the settings as `param`.

    Cells run down `s` with z fastest, as in bh_tomo. `param.plane` places x and z in space: origin, along, up.
    """
    from scipy.io import savemat  # slow to import

    grid = model.grid
    plane = model.plane
    to_slowness = model.quantity.to_slowness
    seconds = model.quantity.file_data_unit_size
    lengths = np.ravel(rays.matrix.sum(axis=1))
    mean = float(np.mean(rays.times / lengths)) / seconds
    paths = np.empty((1, len(rays.paths)), object)
    for ray, vertices in enumerate(rays.paths):
        paths[0, ray] = np.insert(vertices, 1, 0.0, axis=1)
    tomo = {
        "rays": paths,
        "rais": paths,  # its name before version 1.0 of bh_tomo
        "L": rays.matrix.tocsc(),
        "no_trace": rays.traces + 0.0,
        "s": to_slowness(model.values).ravel() / seconds,
        "x": grid.centres[:: grid.nz, 0],
        "z": grid.centres[: grid.nz, 1],
        "lmoy": mean,
        "dt": rays.times / seconds - mean * lengths,
    }
    tomo |= {name: values.ravel() for name, values in model.extras.items()}
    if model.anisotropy:
        tomo |= {name: values.ravel() for name, values in vars(model.anisotropy).items()}
    if model.sd is not None:
        tomo["s_sd"] = (model.sd * to_slowness(model.values) / model.values).ravel() / seconds
    if simulated:
        tomo["simu"] = to_slowness(simulated.values.reshape(-1, grid.size).T.astype(float)) / seconds
        tomo["sgr"] = to_slowness(simulated.deformed).ravel() / seconds
        tomo |= {"diff1": simulated.misfits[None] / seconds, "diff1_min": simulated.best + 1.0}
    param = settings | {"time_unit": model.time_unit, "plane": np.array([plane.origin, plane.along, plane.up])}
    with path.open("wb") as file:
        savemat(file, {"param": param, "tomo": tomo}, do_compression=True, oned_as="column")

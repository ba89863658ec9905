"""What the model formats share: a model as named columns, and its grid recovered from its cells' centres."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tuitomo.survey.anisotropy import ETA_BOUNDS, RATIO_BOUNDS, Anisotropy
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Grid
from tuitomo.survey.plane import Plane, Space
from tuitomo.survey.tomogram import SENSOR_SHIFTS, SURVEY_DELAYS, Tomogram
from tuitomo.survey.units import SECONDS, TimeUnit

AXIS = "fast_axis_deg"
ATTENUATION = "attenuation_np_per_m"
EXTRAS = "weight", ATTENUATION, *SENSOR_SHIFTS, *SURVEY_DELAYS  # the columns that a model keeps as they are


def model_columns(model: Tomogram) -> dict[str, Floats]:
    """A model as flat columns, named with their units: the centres' survey x, y and z, then the properties."""
    columns = dict(zip("xyz", model.plane.place(model.grid.centres).round(9).T, strict=True))
    columns[f"velocity_m_per_{model.time_unit}"] = model.velocity.ravel() * SECONDS[model.time_unit]
    quantity = model.quantity
    columns[f"{quantity.name}_{quantity.suffix}"] = model.values.ravel() / quantity.file_unit_size
    if model.sd is not None:
        columns[f"{quantity.name}_sd_{quantity.suffix}"] = model.sd.ravel() / quantity.file_unit_size
    if anisotropy := model.anisotropy:
        vv, vh = (
            values.ravel() * SECONDS[model.time_unit]
            for values in (anisotropy.vv(model.velocity), anisotropy.vh(model.velocity))
        )
        speeds = {"v_fast": np.maximum(vv, vh), "v_slow": np.minimum(vv, vh), "vv": vv, "vh": vh}
        columns |= {f"{name}_m_per_{model.time_unit}": values for name, values in speeds.items()}
        columns |= {AXIS: anisotropy.fast_axis.ravel(), "anisotropy_percent": 100 * anisotropy.excess.ravel()}
        columns |= {"eta": anisotropy.eta.ravel(), "delta": anisotropy.delta.ravel()} if anisotropy.eta.any() else {}
    if model.coverage is not None:
        columns["ray_length_m"] = model.coverage.ravel().round(4)
    columns |= {name: values.ravel() for name, values in model.extras.items()}
    if (interval := model.interval) is not None:
        for end, values in zip(("low", "high"), interval, strict=True):
            columns[f"{quantity.name}_{end}_{quantity.suffix}"] = values.ravel() / quantity.file_unit_size
    return columns


def make_model(
    path: Path, centres: Floats, values: Floats, unit: TimeUnit, more: Mapping[str, Floats] | None = None
) -> Tomogram:
    """Build a tomogram from (cells, 3) centres in any order, and velocities in metres per `unit`.

    The centres must fill a regular section or volume. `more` may hold `ray_length_m`, the `EXTRAS`,
    and the `ratio` of fast to slow with its `fast_axis_deg` and `eta`.
    """
    if not (len(values) and np.isfinite(centres).all() and np.isfinite(values).all() and values.min() > 0):
        raise InputError("a cell has no position, or no positive velocity", "Correct it", file=path)
    plane = Plane.fit(centres)
    thick = plane.distance(centres).max() > 0.2 * np.linalg.norm(np.ptp(centres, axis=0)) / len(centres) ** 0.5
    plane = Space.fit(centres) if thick else plane
    indices, firsts, steps = zip(*(_axis(path, along) for along in plane.project(centres).T), strict=True)
    sizes = np.array([step or max(steps) for step in steps])
    grid = Grid.of(firsts - sizes / 2, sizes, [index.max() + 1 for index in indices])
    if not sizes.all() or not grid.size == len(values) == len(
        np.unique(cells := np.ravel_multi_index(indices, grid.shape))
    ):
        cause = f"its {len(values)} rows do not fill a grid of {' by '.join(map(str, grid.shape))} cells once each"
        raise InputError(cause, "Give one row for each cell of a regular section or volume", file=path)
    order = np.argsort(cells).reshape(grid.shape)
    placed = {name: column.ravel()[order] for name, column in (more or {}).items()}
    covered = placed["ray_length_m"] if np.any(placed.get("ray_length_m", 0) > 0) else None
    extras = {name: placed[name] for name in EXTRAS if name in placed}
    if not all(np.isfinite(extras.get(name, 0)).all() for name in (*SENSOR_SHIFTS, *SURVEY_DELAYS)):
        raise InputError("a cell's sensor shift or survey delay is no number", "Correct it", file=path)
    return Tomogram(
        plane, grid, values[order] / SECONDS[unit], unit, covered, None, _anisotropy(path, placed), extras=extras
    )


def _anisotropy(path: Path, columns: Mapping[str, Floats]) -> Anisotropy | None:
    """The anisotropy that the columns give, checked against its bounds, or None if they have no `ratio`."""
    if (ratio := columns.get("ratio")) is None:
        return None
    if AXIS not in columns or not np.isfinite(columns[AXIS]).all():
        raise InputError(f"it has a fast and a slow velocity, but a cell has no {AXIS}", "Add it", file=path)
    if not ((ratio >= 1 - 1e-9) & (ratio <= RATIO_BOUNDS[1] + 1e-6)).all():
        raise InputError(
            f"a cell's v_fast is not from 1 to {RATIO_BOUNDS[1]:g} times its v_slow", "Correct it", file=path
        )
    eta = columns.get("eta", 0 * ratio)
    if not ((eta >= ETA_BOUNDS[0]) & (eta <= ETA_BOUNDS[1])).all():
        raise InputError(f"a cell's eta is not from {ETA_BOUNDS[0]:g} to {ETA_BOUNDS[1]:g}", "Correct it", file=path)
    if ratio.ndim == 2:
        return Anisotropy(ratio, -columns[AXIS], eta)
    if eta.any() or (columns[AXIS] % 90).any():
        cause = "it is 3D, and its anisotropy is not elliptical with a vertical axis"
        raise InputError(cause, f"Give no eta, and 0 or 90 for {AXIS}", file=path)
    return Anisotropy.of(ratio.shape, np.where(columns[AXIS] % 180, 1 / ratio, ratio))


def _axis(path: Path, positions: Floats) -> tuple[Ints, float, float]:
    """Each centre's index along one axis, the first centre, and the step; rounding in the file is fitted out."""
    ordered = np.sort(positions)
    gaps = np.diff(ordered)
    if not len(gaps) or gaps.max() < 1e-6:
        return np.zeros(len(positions), int), float(ordered[0]), 0.0
    index = np.searchsorted(ordered[1:][gaps > gaps.max() / 4], positions, side="right")
    step, first = np.polyfit(index, positions, 1)
    if np.abs(first + step * index - positions).max() > 0.05 * step:
        raise InputError("its cells are not evenly spaced", "Resample the model on a regular grid", file=path)
    return index, float(first), float(step)

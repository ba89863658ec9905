"""Figures of a model: a value for each cell, its rays, and a profile down it."""

from dataclasses import dataclass, replace

import numpy as np

from tuitomo.plots.figure import Axis, Curve, Figure, Image, Layer, Points
from tuitomo.plots.look import CURSOR, CURSOR_ON_IMAGE, DIVERGING, FRAME, SPECTRUM, TRACE
from tuitomo.survey.arrays import Array, Floats, Mask
from tuitomo.survey.grid import Cell, Grid
from tuitomo.survey.tomogram import Tomogram

Cursor = Cell | None


@dataclass(frozen=True)
class CellMap:
    """A value for each cell, in `unit`. The colours span the `limits`, and cells that are not `shown` look unknown."""

    title: str
    values: Floats
    limits: tuple[float, float]
    unit: str
    shown: Mask
    signed: bool = False

    @classmethod
    def of(cls, title: str, values: Floats, unit: str, shown: Mask) -> "CellMap":
        """The colours span all but the most extreme 2 % of those cells at each end."""
        low, high = np.quantile(values[shown], (0.02, 0.98))
        return cls(title, values, (low, high), unit, shown)


def usual_map(model: Tomogram, title: str = "") -> CellMap:
    quantity = model.quantity
    return CellMap.of(title or quantity.name.capitalize(), model.values / quantity.size, quantity.unit, model.covered)


def tomogram_figure(model: Tomogram, title: str = "") -> Figure:
    return section_figure(model, usual_map(model, title))


def flattened(model: Tomogram, values: Array) -> Array:
    """Values by cell, on what is seen of the model."""
    return values.ravel()[cut.cells] if (cut := model.seen) else values


def flat_grid(model: Tomogram) -> Grid:
    return cut.grid if (cut := model.seen) else model.grid


def section_figure(model: Tomogram, layer: CellMap, cursor: Cursor = None) -> Figure:
    """Of a volume, its cut."""
    grid = flat_grid(model)
    scale = Axis.around(np.array(layer.limits, float), layer.unit, 0)
    cut = model.seen
    shares = scale.share(np.where(layer.shown, layer.values, np.nan))
    palette = DIVERGING if layer.signed else SPECTRUM
    image = Image(flattened(model, shares), grid.x_range, grid.z_range, palette, blank=flattened(model, ~model.ground))
    across, up = (f"{label} (m)" for label in (cut.labels if cut else "xz"))
    title = f"{layer.title}, {cut.title}" if cut else layer.title
    layers = [image, *_marked(model, cursor)]
    return Figure(title, Axis(*grid.x_range, across), Axis(*grid.z_range, up), layers, True, scale)


def _seen(model: Tomogram, points: Floats) -> Floats:
    return cut.project(points) if (cut := model.seen) else points


def _marked(model: Tomogram, cursor: Cursor) -> list[Layer]:
    if not cursor:
        return []
    x, z = flat_grid(model).centre_of(cut.flat_cell(cursor) if (cut := model.seen) else cursor)[:, None]
    return [Points(x, z, "X", CURSOR_ON_IMAGE)]


def rays_over(model: Tomogram, paths: list[Floats], cursor: Cursor) -> Figure:
    """Those of a volume are projected onto its cut."""
    x, z = np.concatenate([np.vstack([_seen(model, path), [np.nan, np.nan]]) for path in paths] or [np.zeros((0, 2))]).T
    layers = [Curve(x, z, TRACE), *_marked(model, cursor)]
    return replace(tomogram_figure(model), title=f"{len(paths)} rays", layers=layers, colour_bar=None)


def axes_figure(model: Tomogram, cursor: Cursor) -> Figure:
    """Lines along the fast axis. The longest is the strongest anisotropy, or 2 % if that is more."""
    grid = model.grid
    kind = model.anisotropy
    assert kind
    spacing = max(grid.nx * grid.dx, grid.nz * grid.dz) / 8
    counts = np.maximum(np.round(np.multiply(grid.shape, (grid.dx, grid.dz)) / spacing), 1).astype(int)
    places = (grid.x0, grid.z0) + (np.indices(counts.tolist()).reshape(2, -1).T + 0.5) / counts * grid.shape * (
        grid.dx,
        grid.dz,
    )
    cells = grid.cell_of(places)
    excess = (kind.excess * model.covered).ravel()[cells]
    angle = np.radians(kind.fast_axis.ravel()[cells, None])
    half = 0.4 * spacing * excess[:, None] / (most := max(float(excess.max()), 0.02)) * (-1, 1)
    lines = Curve(places[:, :1] + half * np.cos(angle), places[:, 1:] + half * np.sin(angle), TRACE)
    title = f"Fast axis, to {100 * most:.0f} %"
    return replace(tomogram_figure(model), title=title, layers=[lines, *_marked(model, cursor)], colour_bar=None)


def profile_figure(model: Tomogram, cursor: Cursor) -> Figure:
    """Down the cursor's column, or the middle one, between the ends of the 95 % interval."""
    grid = model.grid
    quantity = model.quantity
    column = (cursor or model.moved(None, 0, 0))[:-1]
    *level, z = grid.centres.reshape(*grid.shape, -1)[column].T
    values = np.where(model.ground, model.values, np.nan)[column] / quantity.size
    reach = 0 * values if model.sd is None else 1.96 * model.sd[column] / quantity.size
    ends = np.array([values - reach, values + reach])
    layers: list[Layer] = [Curve(ends, np.array([z, z]), FRAME), Curve(values, z, TRACE)]
    layers += [Points(values[[cursor[-1]]], z[[cursor[-1]]], "X", CURSOR)] if cursor else []
    key = [] if model.sd is None else [("95 %", FRAME)]
    title = ", ".join(f"{axis} = {at[0]:.2f} m" for axis, at in zip(grid.axes, level, strict=False))
    return Figure(title, Axis.around(ends, quantity.unit), Axis(*grid.z_range, "z (m)"), layers, key=key, margin=5)

"""Figures of a model: a value for each cell, its rays, and a profile down it."""

from dataclasses import dataclass, replace

import numpy as np

from tuitomo.plots.figure import Axis, Curve, Figure, Ground, Image, Layer, Points
from tuitomo.plots.look import CURSOR, CURSOR_ON_IMAGE, DIVERGING, FRAME, SPECTRUM, TRACE
from tuitomo.survey.arrays import Array, Floats, Mask
from tuitomo.survey.grid import Cell, Grid
from tuitomo.survey.tomogram import Tomogram
from tuitomo.views.common.holes import hole_layers, log_strips, tx_on_right

Cursor = Cell | None


@dataclass(frozen=True)
class CellMap:
    """A value for each cell of a model, in `unit`, with its colour scale.

    The colours span the `limits`, and are a diverging palette if `signed`. Cells that are not `shown` look unknown.
    """

    title: str
    values: Floats
    limits: tuple[float, float]
    unit: str
    shown: Mask
    signed: bool = False
    own: bool = False  # it is the model's own quantity, to which its sd and the holes' logs belong

    @classmethod
    def of(cls, title: str, values: Floats, unit: str, shown: Mask) -> "CellMap":
        """Make a map whose colours span the shown cells' values, but for the most extreme 2 % at each end."""
        low, high = np.quantile(values[shown], (0.02, 0.98))
        return cls(title, values, (low, high), unit, shown)


def usual_map(model: Tomogram, title: str = "") -> CellMap:
    """The map of the model's own quantity, in its displayed unit, on the cells that are covered by rays."""
    quantity = model.quantity
    shown = CellMap.of(title or quantity.name.capitalize(), model.values / quantity.size, quantity.unit, model.covered)
    return replace(shown, own=True)


def tomogram_figure(model: Tomogram, title: str = "") -> Figure:
    """The section of the model's own quantity: velocity, attenuation or conductivity."""
    return section_figure(model, usual_map(model, title))


def flattened(model: Tomogram, values: Array) -> Array:
    """The values by cell as a 2D array: those on the cut of a 3D model, or all those of a 2D one."""
    return values.ravel()[cut.cells] if (cut := model.seen) else values


def flat_grid(model: Tomogram) -> Grid:
    """The 2D grid that is drawn: that of a 3D model's cut, or a 2D model's own."""
    return cut.grid if (cut := model.seen) else model.grid


def section_figure(model: Tomogram, layer: CellMap, cursor: Cursor = None) -> Figure:
    """A map as a section at true aspect, with its holes, colour bar and cursor. Of a 3D model, the cut is drawn."""
    grid = flat_grid(model)
    scale = Axis.around(np.array(layer.limits, float), layer.unit, 0)
    cut = model.seen
    shares = scale.share(np.where(layer.shown, layer.values, np.nan))
    palette = DIVERGING if layer.signed else SPECTRUM
    image = Image(flattened(model, shares), grid.x_range, grid.z_range, palette, blank=flattened(model, ~model.ground))
    across, up = (f"{label} (m)" for label in (cut.labels if cut else "xz"))
    title = f"{layer.title}, {cut.title}" if cut else layer.title
    logs = log_strips(model, grid, scale) if layer.own else []
    layers = [image, *logs, *hole_layers(model, grid), *_cursor_layers(model, cursor)]
    edges = np.array([one.x_range for one in (image, *logs)])
    x = Axis(edges.min(), edges.max(), across)

    upright = cut.labels[1] == "z" if cut else model.plane.up[2] > 1 - 1e-9
    sd = flattened(model, model.sd) / model.quantity.size if layer.own and model.sd is not None else None
    ground = Ground(scale, model.site().surface if model.site and upright else None, sd, tx_on_right(model))
    return Figure(title, x, Axis(*grid.z_range, up), layers, True, scale, ground=ground, widening="narrow")


def _projected(model: Tomogram, points: Floats) -> Floats:
    return cut.project(points) if (cut := model.seen) else points


def _cursor_layers(model: Tomogram, cursor: Cursor) -> list[Layer]:
    if not cursor:
        return []
    x, z = flat_grid(model).centre_of(cut.flat_cell(cursor) if (cut := model.seen) else cursor)[:, None]
    return [Points(x, z, "X", CURSOR_ON_IMAGE)]


def rays_over(model: Tomogram, paths: list[Floats], cursor: Cursor) -> Figure:
    """Ray paths within the frame of the model's section. Those of a 3D model are projected onto its cut."""
    separated = [np.vstack([_projected(model, path), [np.nan, np.nan]]) for path in paths]  # NaN breaks the curve
    x, z = np.concatenate(separated or [np.zeros((0, 2))]).T
    layers = [Curve(x, z, TRACE), *hole_layers(model, flat_grid(model)), *_cursor_layers(model, cursor)]
    return replace(tomogram_figure(model), title=f"{len(paths)} rays", layers=layers, colour_bar=None)


def axes_figure(model: Tomogram, cursor: Cursor) -> Figure:
    """Short lines along the fast axis of an anisotropic model, with lengths in proportion to the anisotropy.

    The full length stands for the strongest anisotropy drawn, or for 2 % if that is more.
    """
    grid = model.grid
    anisotropy = model.anisotropy
    assert anisotropy

    steps = (grid.dx, grid.dz)
    spacing = max(grid.nx * grid.dx, grid.nz * grid.dz) / 8
    counts = np.maximum(np.round(np.multiply(grid.shape, steps) / spacing), 1).astype(int)
    fractions = (np.indices(counts.tolist()).reshape(2, -1).T + 0.5) / counts
    places = (grid.x0, grid.z0) + fractions * grid.shape * steps

    cells = grid.cell_of(places)
    excess = (anisotropy.excess * model.covered).ravel()[cells]
    angle = np.radians(anisotropy.fast_axis.ravel()[cells, None])
    strongest = max(float(excess.max()), 0.02)
    half = 0.4 * spacing * excess[:, None] / strongest * (-1, 1)
    lines = Curve(places[:, :1] + half * np.cos(angle), places[:, 1:] + half * np.sin(angle), TRACE)
    title = f"Fast axis, to {100 * strongest:.0f} %"
    layers = [lines, *_cursor_layers(model, cursor)]
    # A wider section would turn the lines.
    return replace(tomogram_figure(model), title=title, layers=layers, colour_bar=None, widening="none")


def profile_figure(model: Tomogram, cursor: Cursor) -> Figure:
    """The vertical profile down the cursor's column, or the middle one, with the 95 % interval if there is an sd."""
    grid = model.grid
    quantity = model.quantity
    column = (cursor or model.moved(None, 0, 0))[:-1]
    *horizontal, z = grid.centres.reshape(*grid.shape, -1)[column].T
    values = np.where(model.ground, model.values, np.nan)[column] / quantity.size
    interval = model.values[None] if model.interval is None else model.interval
    ends = np.array([np.where(model.ground, end, np.nan)[column] / quantity.size for end in interval[[0, -1]]])
    layers: list[Layer] = [Curve(ends, np.array([z, z]), FRAME), Curve(values, z, TRACE)]
    layers += [Points(values[[cursor[-1]]], z[[cursor[-1]]], "X", CURSOR)] if cursor else []
    key = [] if model.sd is None else [("95 %", FRAME)]
    title = ", ".join(f"{axis} = {at[0]:.2f} m" for axis, at in zip(grid.axes, horizontal, strict=False))
    return Figure(title, Axis.around(ends, quantity.unit), Axis(*grid.z_range, "z (m)"), layers, key=key, margin=5)

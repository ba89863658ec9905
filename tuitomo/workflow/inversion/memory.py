"""Estimating an inversion's memory before it starts. The factors are from benchmarks/growth.py."""

from tuitomo.engine.threads import available_threads
from tuitomo.survey.capacity import check_memory
from tuitomo.survey.grid import Grid
from tuitomo.survey.table import Table
from tuitomo.workflow.common.invert_settings import InvertSettings

BYTES_PER_SEGMENT = 100  # for each piece of a ray within one cell
BYTES_PER_KRIGED_CELL = 16000  # most of it for the members of the ensemble
BYTES_PER_EIKONAL_NODE = 200
SEGMENTS_PER_CELL_WIDTH = 1.3  # an oblique ray crosses more cells than its length alone suggests

# Bounds on the Lanczos basis that kriging keeps.
MAX_LANCZOS_VECTORS = 2500
MAX_BASIS_BYTES = 2.5e9


def inversion_parts(rays: Table, grid: Grid, settings: InvertSettings) -> dict[str, float]:
    """The bytes that each part of an inversion takes, under the advice that would lessen it."""
    threads = settings.threads or available_threads()
    if settings.method == "adjoint":
        eikonal = BYTES_PER_EIKONAL_NODE * grid.size * settings.refine**2 * (threads + 1)
        return {"Give a larger --cell, or fewer --threads": eikonal + BYTES_PER_KRIGED_CELL * grid.size}

    kriged = settings.method != "sirt"
    nodes_per_edge = (settings.secondary or 0) + 2
    graph_per_cell = 24 * nodes_per_edge if len(grid.shape) == 2 else 8 * nodes_per_edge**3

    ray_matrix = BYTES_PER_SEGMENT * SEGMENTS_PER_CELL_WIDTH * float(rays.distance.sum()) / grid.dx
    cells = grid.size * (graph_per_cell * threads + (BYTES_PER_KRIGED_CELL if kriged else 0))
    if kriged:  # two sets of the edges' `LayeredFactors`
        cells += 16 * grid.size**2 // max(grid.shape)
    basis = min(8 * len(rays) * min(len(rays), MAX_LANCZOS_VECTORS), MAX_BASIS_BYTES) / 2 if kriged else 0.0
    simulations = 16.0 * settings.simulations * (grid.size + len(rays))
    return {
        "Give a larger --cell, or --method adjoint; or prune the rays": ray_matrix,
        "Give a larger --cell, or fewer --nodes or --threads": cells,
        "Give --method adjoint, or sirt; or prune the rays": basis,
        "Ask for fewer --simulations, or a larger --cell": simulations,
    }


def check_inversion(rays: Table, grid: Grid, settings: InvertSettings) -> None:
    """Refuse an inversion that would not fit in memory, with the advice for its largest part."""
    parts = inversion_parts(rays, grid, settings)
    check_memory(
        sum(parts.values()), f"Inverting {len(rays):,} rays on {grid.size:,} cells", max(parts, key=parts.__getitem__)
    )

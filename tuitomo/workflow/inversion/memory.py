"""The memory that a job will take, judged before it starts. The factors are from benchmarks/growth.py."""

from tuitomo.engine.threads import available_threads
from tuitomo.survey.capacity import check_memory
from tuitomo.survey.grid import Grid
from tuitomo.survey.table import Table
from tuitomo.workflow.common.invert_settings import InvertSettings

PER_SEGMENT = 100
PER_KRIGED_CELL = 6000
PER_NODE = 200
# of the Lanczos process
VECTORS = 2500
LARGEST_BASIS = 2.5e9


def inversion_parts(rays: Table, grid: Grid, settings: InvertSettings) -> dict[str, float]:
    """Bytes, by what would lessen them."""
    threads = settings.threads or available_threads()
    kriged = settings.method in ("cokriging", "bayes")
    if settings.method == "adjoint":
        return {"Give a larger --cell, or fewer --threads": PER_NODE * grid.size * settings.refine**2 * (threads + 1)}
    across = (settings.secondary or 0) + 2
    nodes = 24 * across if len(grid.shape) == 2 else 8 * across**3
    return {
        "Give a larger --cell, or --method adjoint; or prune the rays": PER_SEGMENT
        * 1.3
        * float(rays.distance.sum())
        / grid.dx,
        "Give a larger --cell, or fewer --nodes or --threads": grid.size * (nodes * threads + PER_KRIGED_CELL * kriged),
        "Give --method lsqr or adjoint; or prune the rays": min(8 * len(rays) * min(len(rays), VECTORS), LARGEST_BASIS)
        * kriged
        / 2,
        "Ask for fewer --simulations, or a larger --cell": 16.0 * settings.simulations * (grid.size + len(rays)),
    }


def check_inversion(rays: Table, grid: Grid, settings: InvertSettings) -> None:
    parts = inversion_parts(rays, grid, settings)
    check_memory(
        sum(parts.values()), f"Inverting {len(rays):,} rays on {grid.size:,} cells", max(parts, key=parts.__getitem__)
    )

"""The maps of an anisotropic run, and the sensitivity kernels of any run for velocity."""

from dataclasses import replace

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, distinct_points
from tuitomo.survey.grid import Cell
from tuitomo.survey.progress import Progress
from tuitomo.views.common.sections import CellMap
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.results.runs import Run

ANISOTROPY_MAPS = {
    "anisotropy": "Vh over Vv, less 1",
    "fast-axis": "a longer line is stronger anisotropy",
    "vv": "the velocity along the axis of symmetry",
    "vh": "the velocity across the axis of symmetry",
    "delta": "Thomsen's delta, which sets the velocity of oblique rays",
    "anisotropy-sd": "in points of anisotropy",
    "anisotropy-realisation": "that of the simulated model",
}
KERNELS = {
    "kernel": "three rays' sensitivity to velocity, or to Vv at a fixed epsilon",
    "kernel-vv": "three rays' sensitivity to Vv at a fixed Vh",
    "kernel-vh": "three rays' sensitivity to Vh, and so to epsilon",
    "kernel-delta": "three rays' sensitivity to delta; only oblique ones have any",
}


def anisotropy_maps(run: Run) -> list[str]:
    """The names in `ANISOTROPY_MAPS` and `KERNELS` that this run has. An isotropic adjoint run has one kernel."""
    needs = {"anisotropy-sd": "ratio_sd", "anisotropy-realisation": "ratio_realisations"}
    names = [name for name in (*ANISOTROPY_MAPS, *KERNELS) if needs.get(name, "anisotropy") in run.arrays]
    model = run.tomogram
    absent = {"fast-axis", *KERNELS} if model.seen else set()  # they are of sections
    if not (model.anisotropy and model.anisotropy.eta.any()):
        absent.add("delta")
    return [name for name in names if name not in absent] or (["kernel"] if run.method == "adjoint" else [])


def anisotropy_map(run: Run, name: str, realisation: int) -> CellMap:
    """The map `name`, one of `ANISOTROPY_MAPS`, of an anisotropic run.

    Vv and Vh share one colour scale, and so do the anisotropy and its realisations. `realisation` counts from 0, and
    goes round.
    """
    model = run.tomogram
    size = run.quantity.size
    unit = run.quantity.unit
    medium = model.anisotropy
    assert medium
    if name in ("vv", "vh"):
        both = np.array([medium.vv(model.velocity), medium.vh(model.velocity)]) / size
        scale = CellMap.of(name.capitalize(), both, unit, np.array([model.covered] * 2))
        return replace(scale, values=both[int(name == "vh")], shown=model.covered)
    if name == "fast-axis":
        return CellMap("Fast axis", medium.fast_axis, (0, 180), "°", model.covered)
    if name == "delta":
        return CellMap.of("Delta", medium.delta, "delta", model.covered)
    if name == "anisotropy-sd":
        return CellMap.of("Anisotropy sd", 100 * medium.ratio * run.arrays["ratio_sd"], "%", model.ground)
    percent = 100 * (medium.ratio - 1)
    low, high = np.quantile(percent[model.covered], (0.02, 0.98))
    # The colours span at least two percentage points, as finer detail is never real.
    middle = (low + high) / 2
    low = min(low, middle - 1)
    high = max(high, middle + 1)
    extreme = max(-low, high)
    signed = bool(low < 0 < high)
    usual = CellMap("Anisotropy", percent, (-extreme, extreme) if signed else (low, high), "%", model.covered, signed)
    if name == "anisotropy":
        return usual
    ratios = run.arrays["ratio_realisations"]
    title = f"Anisotropy {realisation % len(ratios) + 1} of {len(ratios)}"
    return replace(usual, title=title, values=100 * (ratios[realisation % len(ratios)] - 1), shown=model.ground)


class Kernels:
    """The sensitivity kernels of a run, for one source at a time: those of its first, middle and last ray by angle.

    A kernel is in metres, and says how much each cell's rise in velocity shortens those rays' times. Each source is
    solved when it is first asked for.
    """

    def __init__(self, run: Run, progress: Progress) -> None:
        self._run = run
        self._found = dict[int, dict[str, Floats]]()
        self._ends = [run.section.plane.project(points) for points in (run.residuals.tx, run.residuals.rx)]
        self._sources, self._source_of = distinct_points(self._ends[0])
        with announce_compiling(progress, "eikonal solver"):
            self.map("kernel", None)

    def map(self, name: str, cursor: Cell | None) -> CellMap:
        """The kernel `name`, one of `KERNELS`, of the source that is nearest to the cursor."""
        model = self._run.tomogram
        at = model.grid.centres.reshape(*model.grid.shape, 2)[model.grid.moved(cursor, 0, 0)]
        source = int(np.argmin(np.linalg.norm(self._sources - at, axis=1)))
        if source not in self._found:
            self._found[source] = self._solve(np.flatnonzero(self._source_of == source))
        whole = self._found[source][name if name == "kernel-delta" else "kernel"]
        top = float(np.quantile(whole[whole >= 0.01 * whole.max()], 0.9))
        parameter = {"kernel-vv": "Vv", "kernel-vh": "Vh", "kernel-delta": "delta"}.get(name)
        title = f"Kernel of {parameter}" if parameter else "Kernel"
        return CellMap(title, self._found[source][name], (0, top), "m", model.ground)

    def _solve(self, fan: Ints) -> dict[str, Floats]:
        from tuitomo.engine.eikonal.kernels import fan_kernels  # numba is slow to import

        tx, rx = self._ends
        vv, vh, delta = fan_kernels(self._run.tomogram, tx[fan], rx[fan], self._run.record.settings.get("refine", 1))
        return {"kernel": vv + vh, "kernel-vv": vv, "kernel-vh": vh, "kernel-delta": delta}

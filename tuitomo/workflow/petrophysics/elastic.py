"""The P and the S tomogram of one section, on one grid, and the elastic properties that follow from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tuitomo.engine.seismic import moduli
from tuitomo.engine.seismic.moduli import Measured
from tuitomo.survey.arrays import Mask
from tuitomo.workflow.results.runs import Run, velocity_runs

# Each takes Vp, Vs and the density in kg/m³.
ELASTIC_LAWS: dict[str, Callable[[Measured, Measured, float], Measured]] = {
    "vp-vs": lambda vp, vs, _: moduli.velocity_ratio(vp, vs),
    "poisson": lambda vp, vs, _: moduli.poissons_ratio(vp, vs),
    "shear-modulus": lambda _, vs, density: moduli.shear_modulus(vs, density),
    "young": moduli.youngs_modulus,
    "vp": lambda vp, _, __: vp,
    "vs": lambda _, vs, __: vs,
}
# Two tomograms are of one section if at least this share of the cells that one covers lie in the other.
MIN_SHARED_CELLS = 0.5


@dataclass(frozen=True)
class Elastic:
    """Vp and Vs on the grid of one of the two `runs`. `covered` marks the cells that the rays of both cross."""

    runs: tuple[Run, Run]  # of P, and of S
    vp: Measured
    vs: Measured
    covered: Mask

    @classmethod
    def of(cls, run: Run) -> "Elastic | None":
        """Pair a seismic velocity run with the latest of the other wave on its section; None if there is none."""
        if run.units.radar or run.quantity.name != "velocity":
            return None
        model = run.tomogram
        places = model.plane.place(model.grid.centres)
        for other in reversed(velocity_runs(run.project)):
            if other.units.radar or other.record.wave == run.record.wave:
                continue
            inside = other.section.near(places).reshape(model.grid.shape)
            if inside[model.covered].mean() < MIN_SHARED_CELLS:
                continue
            cells = other.tomogram.grid.cell_of(other.tomogram.plane.project(places)).reshape(model.grid.shape)
            own = _velocity(run)
            its = Measured(*(values.ravel()[cells] for values in _velocity(other)))
            paired = cls((run, other), own, its, model.covered & inside & other.tomogram.covered.ravel()[cells])
            return paired if run.record.wave == "p" else replace(paired, runs=(other, run), vp=its, vs=own)
        return None


def _velocity(run: Run) -> Measured:
    model = run.tomogram
    return Measured(model.velocity, np.full(model.grid.shape, np.nan) if model.sd is None else model.sd)

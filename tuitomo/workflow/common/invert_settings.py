"""What a user may set of an inversion, and which methods each setting belongs to."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from msgspec.structs import asdict, replace

from tuitomo.survey.anisotropy import ETAS
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Grid, Volume
from tuitomo.survey.quantity import Property
from tuitomo.workflow.common.settings import Settings, about

Method = Literal["cokriging", "lsqr", "bayes", "sirt", "adjoint"]
_RAYS = "rays", "nodes", "straight", "rays_of", "max_change"
_ADJOINT = "x_length", "z_length", "refine", "offsets", "prior", "prior_weight", "source_shifts"
Dimensions = Literal["auto", "2", "3"]
OWN: dict[Method, tuple[str, ...]] = {
    "cokriging": ("covariance", "simulations", "noise", *_RAYS),
    "lsqr": ("smoothing", "stretch", "x_order", "z_order", "keep_start", "noise", *_RAYS),
    "bayes": ("contrast", "stretch", "noise", *_RAYS),
    "sirt": ("sweeps", "median_filter", "mean_filter", *_RAYS),
    "adjoint": ("noise", "parameters", "eta", "ratio_sd", *_ADJOINT),
}
ANISOTROPIC = "tilt", "epsilon", "eta", "parameters", "ratio_sd"
MOST_LINKS = 1e8
ITERATIONS = 15
ADJOINT_ITERATIONS = 60


IMAGING: dict[Property, tuple[str, ...]] = {
    "velocity": (
        "start",
        "update",
        "keep_start",
        "min_velocity",
        "max_velocity",
        "straight",
        "anisotropy",
        *ANISOTROPIC,
    ),
    "conductivity": ("vertical_ratio",),
}


class RaySettings(Settings, frozen=True, kw_only=True):
    rays: Annotated[Literal["curved", "straight"], about("the ray paths")] = "curved"
    nodes: Annotated[int | None, about("secondary ones on a cell's edge; else 11, or in 3D 1", "N", low=0, high=40)] = (
        None
    )
    threads: Annotated[int | None, about("threads to use; all cores if not given", "N", low=1, high=1024)] = None

    @property
    def secondary(self) -> int | None:
        """Once `suited` to a grid."""
        return self.nodes if self.rays == "curved" else None

    def suited(self, grid: Grid) -> Self:
        if isinstance(grid, Volume) and (nodes := self.nodes or 0) > 0 and grid.size * (nodes + 2) ** 4 > MOST_LINKS:
            raise InputError(f"{nodes} secondary nodes are too many for so many cells in 3D", "Give fewer --nodes")
        return replace(self, nodes=grid.usual_nodes) if self.nodes is None else self


class InvertSettings(RaySettings, frozen=True, kw_only=True):
    method: Annotated[Method, about("the inversion method")] = "cokriging"
    anisotropy: Annotated[
        Literal["none", "elliptical", "tilted"], about("elliptical has upright axes; tilted finds their tilt")
    ] = "none"
    tilt: Annotated[float | None, about("hold Vh at this dip, down toward +x", "DEGREES", low=-180, high=180)] = None
    epsilon: Annotated[
        float | None,
        about("to start from, or for lsqr, bayes and sirt to hold; else as diagnosed", "RATIO", low=-0.37, high=1.5),
    ] = None
    eta: Annotated[float, about("adjoint: the anellipticity, which is held", "RATIO", low=ETAS[0], high=ETAS[1])] = 0
    parameters: Annotated[Literal["vv-vh", "vv-epsilon"], about("adjoint: the two fields that are found")] = "vv-vh"
    ratio_sd: Annotated[
        float, about("adjoint: of Vh / Vv from place to place, beforehand", "PERCENT", low=0, high=50)
    ] = 1
    cell: Annotated[float | None, about("cell size; else the panel's, or from the rays", "METRES", low=1e-5)] = None
    dimensions: Annotated[Dimensions, about("auto is as the panel has it, or 3 for sensors far from any plane")] = (
        "auto"
    )
    noise: Annotated[float | None, about("error of a typical time; estimated if not given", "TIME", low=1e-9)] = None
    covariance: Annotated[
        str | None, about("cokriging: auto fits one, a run lends its own; else the saved one, or auto", "auto|RUN")
    ] = None
    simulations: Annotated[int, about("cokriging: so many conditional simulations", "N", low=0, high=10_000)] = 0
    smoothing: Annotated[
        float | None, about("lsqr: its weight; from the data if not given", "WEIGHT", low=1e-4, high=1e4)
    ] = None
    contrast: Annotated[
        float | None, about("bayes: the prior's sd; from the data if not given", "PERCENT", low=1e-3, high=100)
    ] = None
    stretch: Annotated[
        float | None,
        about("lsqr, bayes: level over upright smoothing; from the data if not given", "RATIO", low=0.01, high=100),
    ] = None
    x_order: Annotated[int, about("lsqr: 1 smooths the level slope, 2 the curvature", "1|2", low=1, high=2)] = 2
    z_order: Annotated[int, about("lsqr: 1 smooths the upright slope, 2 the curvature", "1|2", low=1, high=2)] = 2
    sweeps: Annotated[int, about("sirt: sweeps on each set of rays", "N", low=1, high=10_000)] = 150
    median_filter: Annotated[int, about("sirt: its width, odd; 1 for none", "CELLS", low=1, high=25)] = 3
    mean_filter: Annotated[int, about("sirt: its width, odd; 1 for none", "CELLS", low=1, high=25)] = 3
    x_length: Annotated[
        float | None, about("adjoint: of the level smoothing; else from the rays", "METRES", low=1e-6)
    ] = None
    z_length: Annotated[
        float | None, about("adjoint: of the upright smoothing; else from the rays", "METRES", low=1e-6)
    ] = None
    refine: Annotated[int, about("adjoint: nodes along each side of a cell", "N", low=1, high=16)] = 1
    offsets: Annotated[
        str | None, about("adjoint: a ray's weight falls from 1 to 0 between these lengths", "FULL:NONE")
    ] = None
    prior: Annotated[str | None, about("adjoint: as for start; a file may have a column of weights", "MODEL")] = None
    prior_weight: Annotated[
        float | None, about("adjoint: else 1 for a part of the section, and 0.5 for all", "0..1", low=0, high=1)
    ] = None
    source_shifts: Annotated[bool, about("adjoint: give each source a delay of its own")] = False
    start: Annotated[
        str | None, about("a velocity, TOP:BOTTOM, a run, a model file or drawn; else uniform", "MODEL")
    ] = None
    update: Annotated[
        str | None, about("go on from this run, or the last, and its covariance: quick after a few new picks", "RUN")
    ] = None
    keep_start: Annotated[bool, about("lsqr: smooth the change from the start, and so keep its edges")] = False
    min_velocity: Annotated[float | None, about("no cell is slower", "VELOCITY", low=1e-9)] = None
    max_velocity: Annotated[float | None, about("no cell is faster", "VELOCITY", low=1e-9)] = None
    norm: Annotated[Literal["huber", "l1", "l2"], about("of the residuals; l2 gives wild picks full weight")] = "huber"
    unconstrained: Annotated[bool, about("leave out the velocity logs and point constraints")] = False
    iterations: Annotated[
        int | None, about("at most, after any isotropic ones; else 15, or 60 for adjoint", "N", low=1, high=1000)
    ] = None
    straight: Annotated[int, about("iterations on straight rays before those", "N", low=0, high=200)] = 0
    tolerance: Annotated[float | None, about("stop at this RMS misfit", "TIME", low=0)] = None
    least_gain: Annotated[float | None, about("stop when the misfit falls by less", "PERCENT", low=0, high=100)] = None
    correlation: Annotated[float | None, about("stop when two models in a row are so alike", "0..1", low=0, high=1)] = (
        None
    )
    max_change: Annotated[float, about("of a cell's velocity in one iteration", "PERCENT", low=0.01, high=1000)] = 65
    rays_of: Annotated[str | None, about("hold the rays that run through this run's model", "RUN")] = None
    vertical_ratio: Annotated[
        float | None, about("conductivity: upright over level; searched for if not given", "RATIO", low=0.05, high=20)
    ] = None
    seed: Annotated[int, about("of the simulations, and of the probes that weigh the fit", "N", low=0)] = 0
    property: Annotated[
        Property, about("what is imaged; the others go by amplitudes, on the rays of a velocity run")
    ] = "velocity"

    def irrelevant(self) -> set[str]:
        """The settings of the other methods, of the other properties, and of anisotropy where there is none."""
        methods = {name for names in OWN.values() for name in names} - set(OWN[self.method])
        methods |= set(ANISOTROPIC if self.anisotropy == "none" else ())
        return methods | {name for imaged, names in IMAGING.items() if imaged != self.property for name in names}

    def check_given(self, names: Iterable[str]) -> None:
        """Refuse a setting that would do nothing."""
        for name in sorted(self.irrelevant() & set(names) - {"anisotropy"}):
            if name in ANISOTROPIC and self.anisotropy == "none" and self.property == "velocity":
                raise InputError(f"--{name} is a setting of anisotropy", "Give --anisotropy elliptical or tilted")
            imaged = [
                f"--property {imaged}" for imaged, own in IMAGING.items() if name in own and imaged != self.property
            ]
            owners = imaged or [f"--method {method}" for method, own in OWN.items() if name in own]
            cause = f"--{name.replace('_', '-')} is no setting of {self.property if imaged else self.method}"
            raise InputError(cause, f"Give {' or '.join(owners)}")

    def stored(self) -> dict[str, Any]:
        return {
            name: value for name, value in asdict(self).items() if value is not None and name not in self.irrelevant()
        }

    def relevant(self) -> "InvertSettings":
        return InvertSettings(**self.stored())

    def for_property(self, imaged: Property) -> "InvertSettings":
        """What is given in another property's units is dropped. The adjoint method is of times alone."""
        method = "cokriging" if self.method == "adjoint" else self.method
        return InvertSettings(
            method=method, cell=self.cell, dimensions=self.dimensions, threads=self.threads, property=imaged
        )

    def most_iterations(self) -> int:
        return self.iterations or (ADJOINT_ITERATIONS if self.method == "adjoint" else ITERATIONS)

    def held_tilt(self) -> float | None:
        return 0.0 if self.tilt is None and self.anisotropy != "tilted" else self.tilt

    def finds_anisotropy(self) -> bool:
        return self.method in ("cokriging", "adjoint")

"""The settings of an inversion, and the method or imaged property that each one belongs to."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from msgspec.structs import asdict, replace

from tuitomo.survey.anisotropy import ETA_BOUNDS
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Grid, Volume
from tuitomo.survey.quantity import Property
from tuitomo.workflow.common.settings import Settings, about

Method = Literal["edges", "cokriging", "lsqr", "bayes", "sirt", "adjoint", "fwi"]
Dimensions = Literal["auto", "2", "3"]

# The settings that belong to some methods, to anisotropy or to one property. Any other applies to all.
_RAY_SETTINGS = "rays", "nodes", "straight", "rays_of", "max_change"
_ADJOINT_SETTINGS = "x_length", "z_length", "source_smoothing", "refine", "source_shifts"
_ERROR_SETTINGS = "survey_errors", "error_priors"
METHOD_SETTINGS: dict[Method, tuple[str, ...]] = {
    "edges": ("covariance", "simulations", "noise", *_ERROR_SETTINGS, *_RAY_SETTINGS),
    "cokriging": ("covariance", "simulations", "noise", *_ERROR_SETTINGS, *_RAY_SETTINGS),
    "lsqr": (
        "smoothing",
        "stretch",
        "x_order",
        "z_order",
        "keep_start",
        "noise",
        *_ERROR_SETTINGS,
        *_RAY_SETTINGS,
    ),
    "bayes": ("contrast", "stretch", "noise", *_ERROR_SETTINGS, *_RAY_SETTINGS),
    "sirt": ("sweeps", "median_filter", "mean_filter", *_RAY_SETTINGS),
    "adjoint": ("noise", "parameters", "eta", "find_delta", "ratio_sd", *_ADJOINT_SETTINGS),
    "fwi": ("survey_errors",),
}
MODEL_SETTINGS = "start", "start_attenuation", "prior"  # each may name a model file or a run
FWI_SETTINGS = "method", "property", "cell", "dimensions", "threads", "start", "iterations", "survey_errors"
ANISOTROPY_SETTINGS = "tilt", "epsilon", "eta", "find_delta", "parameters", "ratio_sd"
PROPERTY_SETTINGS: dict[Property, tuple[str, ...]] = {
    "velocity": (
        "start",
        "update",
        "keep_start",
        "prior",
        "prior_weight",
        "min_velocity",
        "max_velocity",
        "straight",
        "anisotropy",
        *ANISOTROPY_SETTINGS,
        *_ERROR_SETTINGS,
    ),
    "attenuation": ("start_attenuation",),
    "conductivity": ("vertical_ratio",),
}

MAX_GRAPH_LINKS = 1e8  # in the 3D shortest-path graph, whose links grow as the fourth power of the secondary nodes
DEFAULT_ITERATIONS = 15
MORE_ITERATIONS = {"adjoint": 60}  # its steps are smaller than those of the other methods


class RaySettings(Settings, frozen=True, kw_only=True):
    """How rays are traced, for an inversion or for forward modelling."""

    rays: Annotated[
        Literal["curved", "straight", "fresnel"], about("the ray paths; fresnel widens them by the wavelength")
    ] = "curved"
    nodes: Annotated[
        int | None, about("secondary nodes on a cell's edge; else 11, or in 3D 1", "N", low=0, high=40)
    ] = None
    threads: Annotated[int | None, about("threads to use; all cores if not given", "N", low=1, high=1024)] = None

    @property
    def secondary(self) -> int | None:
        """The secondary nodes on a cell's edge, or None for straight rays. Call `suited` first."""
        return None if self.rays == "straight" else self.nodes

    def suited(self, grid: Grid) -> Self:
        """These settings with the grid's default number of nodes filled in. Too many for a 3D grid are refused."""
        nodes = self.nodes
        if nodes is None:
            return replace(self, nodes=grid.default_secondary_nodes)
        if isinstance(grid, Volume) and nodes > 0 and grid.size * (nodes + 2) ** 4 > MAX_GRAPH_LINKS:
            raise InputError(f"{nodes} secondary nodes are too many for so many cells in 3D", "Give fewer --nodes")
        return self


class InvertSettings(RaySettings, frozen=True, kw_only=True):
    """All that a user may set of an inversion, in the user's units and not in SI. See docs/inversion.md."""

    method: Annotated[Method, about("the inversion method; fwi inverts the waveforms")] = "edges"
    anisotropy: Annotated[
        Literal["none", "elliptical", "tilted"], about("elliptical has vertical axes; tilted finds their tilt")
    ] = "none"
    tilt: Annotated[float | None, about("hold Vh at this dip, down toward +x", "DEGREES", low=-180, high=180)] = None
    epsilon: Annotated[
        float | None,
        about(
            "Thomsen's ε to start from, which the methods that do not find it hold; else as diagnosed",
            "RATIO",
            low=-0.37,
            high=1.5,
        ),
    ] = None
    eta: Annotated[
        float,
        about("adjoint: the anellipticity, to hold or to start from", "RATIO", low=ETA_BOUNDS[0], high=ETA_BOUNDS[1]),
    ] = 0
    find_delta: Annotated[bool, about("adjoint: find Thomsen's δ in each cell too")] = False
    parameters: Annotated[Literal["vv-vh", "vv-epsilon"], about("adjoint: the two fields that are found")] = "vv-vh"
    ratio_sd: Annotated[
        float, about("adjoint: the prior sd of Vh / Vv from place to place", "PERCENT", low=0, high=50)
    ] = 1
    cell: Annotated[float | None, about("cell size; else the panel's, or from the rays", "METRES", low=1e-5)] = None
    dimensions: Annotated[Dimensions, about("auto is as the panel has it, or 3 for sensors far from any plane")] = (
        "auto"
    )
    noise: Annotated[float | None, about("error of a typical time; estimated if not given", "TIME", low=1e-9)] = None
    survey_errors: Annotated[
        Literal["estimate", "off"], about("of time zero, the holes' positions and the picks, found with the model")
    ] = "estimate"
    error_priors: Annotated[
        str | None, about("their sds where you know them, as 'time-zero=0.5 depth=0.05 lean=0'", "KIND=SD")
    ] = None
    covariance: Annotated[
        str | None, about("edges, cokriging: auto fits one, a run lends its own; else the saved one", "auto|RUN")
    ] = None
    simulations: Annotated[
        int, about("edges, cokriging: the number of conditional simulations", "N", low=0, high=10_000)
    ] = 0
    smoothing: Annotated[
        float | None, about("lsqr: the smoothing weight; from the data if not given", "WEIGHT", low=1e-4, high=1e4)
    ] = None
    contrast: Annotated[
        float | None, about("bayes: the prior's sd; from the data if not given", "PERCENT", low=1e-3, high=100)
    ] = None
    stretch: Annotated[
        float | None,
        about(
            "lsqr, bayes: horizontal over vertical smoothing; from the data if not given", "RATIO", low=0.01, high=100
        ),
    ] = None
    x_order: Annotated[int, about("lsqr: 1 smooths the horizontal slope, 2 the curvature", "1|2", low=1, high=2)] = 2
    z_order: Annotated[int, about("lsqr: 1 smooths the vertical slope, 2 the curvature", "1|2", low=1, high=2)] = 2
    sweeps: Annotated[int, about("sirt: sweeps on each set of rays", "N", low=1, high=10_000)] = 150
    median_filter: Annotated[int, about("sirt: the filter's width, odd; 1 for none", "CELLS", low=1, high=25)] = 3
    mean_filter: Annotated[int, about("sirt: the filter's width, odd; 1 for none", "CELLS", low=1, high=25)] = 3
    x_length: Annotated[
        float | None, about("adjoint: the horizontal smoothing length; else from the rays", "METRES", low=1e-6)
    ] = None
    z_length: Annotated[
        float | None, about("adjoint: the vertical smoothing length; else from the rays", "METRES", low=1e-6)
    ] = None
    source_smoothing: Annotated[
        float, about("adjoint: both lengths are so many times longer at the sources", "FACTOR", low=1, high=100)
    ] = 1
    refine: Annotated[int, about("adjoint: nodes along each side of a cell", "N", low=1, high=16)] = 1
    offsets: Annotated[str | None, about("a ray's weight falls from 1 to 0 between these lengths", "FULL:NONE")] = None
    prior: Annotated[str | None, about("a prior model, as for start; a file may hold weights", "MODEL")] = None
    prior_weight: Annotated[
        float | None, about("of the prior; else 1 for a part of the section, and 0.5 for all", "0..1", low=0, high=1)
    ] = None
    source_shifts: Annotated[bool, about("adjoint: give each source a delay of its own")] = False
    start: Annotated[
        str | None, about("a velocity, TOP:BOTTOM, a run, a model file or drawn; else uniform", "MODEL")
    ] = None
    start_attenuation: Annotated[
        str | None, about("Np/m, TOP:BOTTOM, a run or a model file; else uniform", "MODEL")
    ] = None
    update: Annotated[
        str | None, about("go on from this run, or the last, and its covariance: quick after a few new picks", "RUN")
    ] = None
    keep_start: Annotated[bool, about("lsqr: smooth the change from the start, and so keep its edges")] = False
    min_velocity: Annotated[float | None, about("no cell is slower", "VELOCITY", low=1e-9)] = None
    max_velocity: Annotated[float | None, about("no cell is faster", "VELOCITY", low=1e-9)] = None
    norm: Annotated[Literal["huber", "l1", "l2"], about("of the residuals; l2 gives outliers full weight")] = "huber"
    unconstrained: Annotated[bool, about("leave out the velocity logs and point constraints")] = False
    iterations: Annotated[
        int | None,
        about("at most, after any isotropic ones; else 15, or 60 for adjoint", "N", low=1, high=1000),
    ] = None
    straight: Annotated[int, about("iterations on straight rays before those", "N", low=0, high=200)] = 0
    tolerance: Annotated[float | None, about("stop at this RMS misfit", "TIME", low=0)] = None
    least_gain: Annotated[float | None, about("stop when the misfit falls by less", "PERCENT", low=0, high=100)] = None
    correlation: Annotated[
        float | None, about("stop when two models in a row correlate so well", "0..1", low=0, high=1)
    ] = None
    max_change: Annotated[float, about("of a cell's velocity in one iteration", "PERCENT", low=0.01, high=1000)] = 65
    rays_of: Annotated[str | None, about("hold the rays that run through this run's model", "RUN")] = None
    vertical_ratio: Annotated[
        float | None,
        about("conductivity: vertical over horizontal; searched for if not given", "RATIO", low=0.05, high=20),
    ] = None
    seed: Annotated[int, about("of the simulations, and of the probes that weigh the fit", "N", low=0)] = 0
    property: Annotated[
        Property, about("what is imaged; the others go by amplitudes, on the rays of a velocity run")
    ] = "velocity"

    def irrelevant(self) -> set[str]:
        """The names of the settings that have no effect here.

        They are those of the other methods, of the other properties, and of anisotropy where there is none.
        """
        if self.method == "fwi":
            return set(self.__struct_fields__) - set(FWI_SETTINGS)
        unused = {name for names in METHOD_SETTINGS.values() for name in names} - set(METHOD_SETTINGS[self.method])
        if self.anisotropy == "none":
            unused.update(ANISOTROPY_SETTINGS)
        for imaged, names in PROPERTY_SETTINGS.items():
            if imaged != self.property:
                unused.update(names)
        return unused

    def check_given(self, names: Iterable[str]) -> None:
        """Refuse any of the named settings that would have no effect, and say what it belongs to."""
        if self.method == "fwi":
            usual = InvertSettings()
            for name in sorted(self.irrelevant() & set(names)):
                if getattr(self, name) != getattr(usual, name):
                    raise InputError(f"--{name.replace('_', '-')} is no setting of fwi", "Leave it out")
        for name in sorted(self.irrelevant() & set(names) - {"anisotropy"} if self.method != "fwi" else ()):
            if name in ANISOTROPY_SETTINGS and self.anisotropy == "none" and self.property == "velocity":
                raise InputError(f"--{name} is a setting of anisotropy", "Give --anisotropy elliptical or tilted")
            imaged = [
                f"--property {imaged}"
                for imaged, listed in PROPERTY_SETTINGS.items()
                if name in listed and imaged != self.property
            ]
            owners = imaged or [f"--method {method}" for method, listed in METHOD_SETTINGS.items() if name in listed]
            cause = f"--{name.replace('_', '-')} is no setting of {self.property if imaged else self.method}"
            raise InputError(cause, f"Give {' or '.join(owners)}")

    def stored(self) -> dict[str, Any]:
        """The settings as a run's record keeps them: those that have a value and an effect."""
        return {
            name: value for name, value in asdict(self).items() if value is not None and name not in self.irrelevant()
        }

    def relevant(self) -> "InvertSettings":
        """A copy in which the settings that have no effect are back at their defaults."""
        return InvertSettings(**self.stored())

    def for_property(self, imaged: Property) -> "InvertSettings":
        """Default settings for imaging another property on the same grid, by the same method.

        The rest are dropped, as they may be in this property's units. The default takes the place of a method that
        images only velocity.
        """
        method = "edges" if self.method in ("adjoint", "fwi") else self.method
        return InvertSettings(
            method=method, cell=self.cell, dimensions=self.dimensions, threads=self.threads, property=imaged
        )

    def most_iterations(self) -> int:
        """The limit on iterations: as given, or else the method's default."""
        return self.iterations or MORE_ITERATIONS.get(self.method, DEFAULT_ITERATIONS)

    def estimates_errors(self) -> bool:
        """Whether the survey's systematic errors are estimated with the model.

        They are not on straight rays, where the bending that is left out would pass for them.
        """
        return self.survey_errors == "estimate" and self.rays != "straight" and "survey_errors" not in self.irrelevant()

    def held_tilt(self) -> float | None:
        """The tilt in degrees at which the axes of anisotropy are held; None if it is to be fitted."""
        return 0.0 if self.tilt is None and self.anisotropy != "tilted" else self.tilt

    def finds_anisotropy(self) -> bool:
        """Whether the method inverts for anisotropy. The others hold it fixed."""
        return self.method in ("edges", "cokriging", "adjoint")

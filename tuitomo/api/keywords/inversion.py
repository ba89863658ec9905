# Written by scripts/reference.py: change the settings classes, then run `make docs`.
"""The typed keywords of the Python API: inversion."""

from typing import Literal, TypedDict

from tuitomo.api.keywords.common import OutputKeywords
from tuitomo.api.values import NamedRun, Number, Switch, Text, Whole


class InvertKeywords(TypedDict, total=False):
    """Keywords from `InvertSettings`."""

    rays: Literal["curved", "straight", "fresnel"] | None
    """the ray paths; fresnel widens them by the wavelength (default: curved)"""
    nodes: Whole | None
    """secondary nodes on a cell's edge; else 11, or in 3D 1 (N)"""
    threads: Whole | None
    """threads to use; all cores if not given (N)"""
    method: Literal["edges", "cokriging", "lsqr", "bayes", "sirt", "adjoint", "fwi"] | None
    """the inversion method; fwi inverts the waveforms (default: edges)"""
    anisotropy: Literal["none", "elliptical", "tilted"] | None
    """elliptical has vertical axes; tilted finds their tilt (default: none)"""
    tilt: Number | None
    """hold Vh at this dip, down toward +x (DEGREES)"""
    epsilon: Number | None
    """Thomsen's ε to start from, which the methods that do not find it hold; else as diagnosed (RATIO)"""
    eta: Number | None
    """adjoint: the anellipticity, to hold or to start from (RATIO; default: 0)"""
    find_delta: Switch | None
    """adjoint: find Thomsen's δ in each cell too"""
    parameters: Literal["vv-vh", "vv-epsilon"] | None
    """adjoint: the two fields that are found (default: vv-vh)"""
    ratio_sd: Number | None
    """adjoint: the prior sd of Vh / Vv from place to place (PERCENT; default: 1)"""
    cell: Number | None
    """cell size; else the panel's, or from the rays (METRES)"""
    dimensions: Literal["auto", "2", "3", 2, 3] | None
    """auto is as the panel has it, or 3 for sensors far from any plane (default: auto)"""
    noise: Number | None
    """error of a typical time; estimated if not given (TIME)"""
    survey_errors: Literal["estimate", "off"] | None
    """of time zero, the holes' positions and the picks, found with the model (default: estimate)"""
    error_priors: Text | None
    """their sds where you know them, as 'time-zero=0.5 depth=0.05 lean=0' (KIND=SD)"""
    covariance: Text | NamedRun | None
    """edges, cokriging: auto fits one, a run lends its own; else the saved one (auto|RUN)"""
    simulations: Whole | None
    """edges, cokriging: the number of conditional simulations (N; default: 0)"""
    smoothing: Number | None
    """lsqr: the smoothing weight; from the data if not given (WEIGHT)"""
    contrast: Number | None
    """bayes: the prior's sd; from the data if not given (PERCENT)"""
    stretch: Number | None
    """lsqr, bayes: horizontal over vertical smoothing; from the data if not given (RATIO)"""
    x_order: Whole | None
    """lsqr: 1 smooths the horizontal slope, 2 the curvature (1|2; default: 2)"""
    z_order: Whole | None
    """lsqr: 1 smooths the vertical slope, 2 the curvature (1|2; default: 2)"""
    sweeps: Whole | None
    """sirt: sweeps on each set of rays (N; default: 150)"""
    median_filter: Whole | None
    """sirt: the filter's width, odd; 1 for none (CELLS; default: 3)"""
    mean_filter: Whole | None
    """sirt: the filter's width, odd; 1 for none (CELLS; default: 3)"""
    x_length: Number | None
    """adjoint: the horizontal smoothing length; else from the rays (METRES)"""
    z_length: Number | None
    """adjoint: the vertical smoothing length; else from the rays (METRES)"""
    source_smoothing: Number | None
    """adjoint: both lengths are so many times longer at the sources (FACTOR; default: 1)"""
    refine: Whole | None
    """adjoint: nodes along each side of a cell (N; default: 1)"""
    offsets: Text | None
    """a ray's weight falls from 1 to 0 between these lengths (FULL:NONE)"""
    prior: Text | NamedRun | None
    """a prior model, as for start; a file may hold weights (MODEL)"""
    prior_weight: Number | None
    """of the prior; else 1 for a part of the section, and 0.5 for all (0..1)"""
    source_shifts: Switch | None
    """adjoint: give each source a delay of its own"""
    start: Text | NamedRun | None
    """a velocity, TOP:BOTTOM, a run, a model file or drawn; else uniform (MODEL)"""
    start_attenuation: Text | NamedRun | None
    """Np/m, TOP:BOTTOM, a run or a model file; else uniform (MODEL)"""
    update: Text | NamedRun | None
    """go on from this run, or the last, and its covariance: quick after a few new picks (RUN)"""
    keep_start: Switch | None
    """lsqr: smooth the change from the start, and so keep its edges"""
    min_velocity: Number | None
    """no cell is slower (VELOCITY)"""
    max_velocity: Number | None
    """no cell is faster (VELOCITY)"""
    norm: Literal["huber", "l1", "l2"] | None
    """of the residuals; l2 gives outliers full weight (default: huber)"""
    unconstrained: Switch | None
    """leave out the velocity logs and point constraints"""
    iterations: Whole | None
    """at most, after any isotropic ones; else 15, or 60 for adjoint (N)"""
    straight: Whole | None
    """iterations on straight rays before those (N; default: 0)"""
    tolerance: Number | None
    """stop at this RMS misfit (TIME)"""
    least_gain: Number | None
    """stop when the misfit falls by less (PERCENT)"""
    correlation: Number | None
    """stop when two models in a row correlate so well (0..1)"""
    max_change: Number | None
    """of a cell's velocity in one iteration (PERCENT; default: 65)"""
    rays_of: Text | NamedRun | None
    """hold the rays that run through this run's model (RUN)"""
    vertical_ratio: Number | None
    """conductivity: vertical over horizontal; searched for if not given (RATIO)"""
    seed: Whole | None
    """of the simulations, and of the probes that weigh the fit (N; default: 0)"""
    property: Literal["velocity", "attenuation", "conductivity"] | None
    """what is imaged; the others go by amplitudes, on the rays of a velocity run (default: velocity)"""


class ForwardKeywords(OutputKeywords, total=False):
    """Keywords from `ForwardSettings`."""

    rays: Literal["curved", "straight", "fresnel"] | None
    """the ray paths; fresnel widens them by the wavelength (default: curved)"""
    nodes: Whole | None
    """secondary nodes on a cell's edge; else 11, or in 3D 1 (N)"""
    threads: Whole | None
    """threads to use; all cores if not given (N)"""
    solver: Literal["auto", "rays", "eikonal"] | None
    """auto is rays, unless the model has an eta (default: auto)"""
    refine: Whole | None
    """eikonal: nodes along each side of a cell (N; default: 2)"""
    time_unit: Literal["ns", "us", "ms", "s"] | None
    """of the table's times, if the file does not say"""
    depth: Switch | None
    """z in the table is positive down"""
    columns: Text | None
    """a bare table's columns, as 'tx_x tx_z rx_x rx_z time' (NAMES)"""


class DiagnosisKeywords(TypedDict, total=False):
    """Keywords from `DiagnosisSettings`."""

    tilt: Number | None
    """hold Vh at this dip; else it is fitted (DEGREES)"""
    delta: Switch | None
    """fit Thomsen's delta too"""
    compare: Literal["edges", "cokriging", "lsqr", "bayes", "sirt", "adjoint", "fwi"] | None
    """invert without and with anisotropy by this method, and draw both"""


class ShowKeywords(TypedDict, total=False):
    """Keywords from `ShowSettings`."""

    threshold: Number | None
    """for probability; else the median (VALUE)"""
    realisation: Whole | None
    """which one to show (N; default: 1)"""
    cut: Text | None
    """of a 3D model: as y=2.5 or z=-4, or the holes of a section, as F1-F2 (CUT)"""
    x: Number | None
    """of the profile; else the middle (METRES)"""


class CheckerKeywords(TypedDict, total=False):
    """Keywords from `CheckerSettings`."""

    size: Number | None
    """of a square; else a third of the narrow side (METRES)"""
    contrast: Number | None
    """of the squares, either way (PERCENT; default: 5)"""
    seed: Whole | None
    """of the noise (N; default: 0)"""

"""What a full-waveform inversion is given, what it inverts for, and the prior of each block of those unknowns."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from tuitomo.engine.dipole import USUAL_ARM_WAVELENGTHS, USUAL_SPEED_RATIO, Dipole
from tuitomo.engine.fwi.spectra import Spectra
from tuitomo.engine.inversion.core.edges import Edges, structure_tensors
from tuitomo.engine.inversion.problem import Constraints, Problem
from tuitomo.engine.petrophysics.electrical import EPSILON_0, SPEED_OF_LIGHT
from tuitomo.survey.arrays import Array, Floats, Ints, Mask
from tuitomo.survey.grid import Grid

COLUMN_WAVELENGTHS = 0.4  # between the columns of cells that are inverted for. Crosshole waves resolve nothing finer

# A step g from one of those cells to the next, in ln slowness, has the density exp(-|g| / STEP_SCALE). That keeps an
# edge sharp, and unlike the heavier tails of the prior on rays it does not fix an edge before the waves have placed it.
STEP_SCALE = 0.04
LEAST_STEP = 0.004  # a smaller one counts by its square
MAX_BEDDING = 2.0  # the more the ground looks bedded, the more a step across the section costs, up to this factor
LOSS_CONTRAST = 10.0  # the loss, over its mean, steps so many times as far as ln slowness
LEAST_LOSS = 0.02  # as 1 / Q. Less than this hardly shows between two holes
SHARED_EDGES = 0.25  # the share of the other's steps in where each expects its own

# The prior sds of the antenna's ln arm, ln slowness and damping; and the mean and sd of what a dry hole adds to its ln
# speed. A header's length leaves only the doubt of where the metal ends.
ANTENNA_SDS = 0.7, 0.2, 0.3
STATED_ARM_SD = 0.05
DRY_SPEEDING = 0.25, 0.25
MAX_ARM_WAVELENGTHS = 0.75  # of an arm of unknown length. A longer one would not radiate the pulse that is seen
DISPERSION_SD, MAX_DISPERSION = 0.02, 0.3  # clean sand has hardly any, and clay has over 0.1
# Stations are taken to be about as wrong as the traces are. These are the sds of their ln amplitude, and of their delay
# in periods, for a misfit of 100 %. With more, they would take the place of beds.
GAIN_SD, DELAY_SD = 0.4, 0.1
LEAST_MISFIT = 0.01
# Time zero wanders, and water or casing lines a stretch of a hole. So stations this near have like delays, but for this
# share of the variance.
DELAY_REACH_WAVELENGTHS = 2.0
OWN_DELAY_SHARE = 0.1
STATION_FREEDOM = 2  # of Student's t for both: with lighter tails, one poor station would be drawn as ground
ZERO_SD = 0.05  # periods, by which picks may differ from the times of rays through the true ground


@dataclass(frozen=True)
class Sensors:
    """The stations of a survey: first the `sources`, then the receivers. `of_rays` is (2, rays), into them.

    `points` are (stations, 2) metres. For radar, `axes` are the unit vectors along the antennas, `dry` marks those
    above the water in their holes, and `length` is an antenna's in metres, if the instrument states it.
    """

    points: Floats
    sources: int
    of_rays: Ints
    axes: Floats | None
    dry: Mask
    length: float | None = None


@dataclass(frozen=True)
class Experiment:
    """The picks and the recorded spectra, on the grid of the result. Above the elevation `surface` there is air.

    `fitted` are the rays of `picks` that have spectra, and `pick_sd` is the error of each pick in seconds. The
    constraints of `picks` hold the slowness, and `conductivities` have S/m in place of it.
    """

    picks: Problem
    pick_sd: Floats
    sensors: Sensors
    fitted: Ints
    spectra: Spectra
    conductivities: Constraints = field(default_factory=Constraints)
    surface: float = np.inf

    @property
    def grid(self) -> Grid:
        """The cells of the result."""
        return self.picks.tracer.grid

    @property
    def radar(self) -> bool:
        """Whether the waves are electromagnetic."""
        return self.sensors.axes is not None

    @property
    def wavelength(self) -> float:
        """The dominant one, in metres."""
        return self.spectra.period / self.picks.uniform

    @property
    def unit_conductivity(self) -> float:
        """That, in S/m, which gives typical ground a 1 / Q of one at the dominant frequency."""
        return 2 * np.pi / self.spectra.period * EPSILON_0 * (SPEED_OF_LIGHT * self.picks.uniform) ** 2


class Unknowns:
    """The blocks of one vector of unknowns, which `places` finds by name.

    `ground` is ln slowness in s/m and, for radar, the loss, on every few columns of cells. That is conductivity over
    `unit_conductivity`. The data hardly fix its mean, which a prior on its logarithm would raise to flatten the steps.

    `antenna` is as `ANTENNA_SDS` and `DRY_SPEEDING`. With a `dispersion` n, permittivity goes as ω⁻ⁿ. Each station has
    `gains`, in ln amplitude, and `delays`, in periods. `zero` delays the picks alone, in periods too.
    """

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        grid = experiment.grid
        radar = experiment.radar
        count = int(np.clip(round(grid.sides[0] / (COLUMN_WAVELENGTHS * experiment.wavelength)) + 1, 2, grid.nx))
        knots = np.linspace(0, grid.nx - 1, count)
        self.columns = np.column_stack([np.interp(np.arange(grid.nx), knots, one) for one in np.eye(count)])
        self.to_cells = sparse.csr_array(sparse.kron(sparse.csr_array(self.columns), sparse.eye_array(grid.nz)))
        self.shape = 1 + radar, count, grid.nz
        stations = len(experiment.sensors.points)
        sizes = {"ground": int(np.prod(self.shape)), "antenna": 4 * radar, "dispersion": 1 * radar}
        sizes |= {"gains": stations, "delays": stations, "zero": 1}
        ends = np.cumsum(list(sizes.values())).tolist()
        self.places = {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}
        self.size: int = ends[-1]

    @cached_property
    def longest_arm(self) -> float:
        """The most, in metres, that an antenna may reach from its station."""
        length = self.experiment.sensors.length
        return self.experiment.radar * (0.65 * length if length else MAX_ARM_WAVELENGTHS * self.experiment.wavelength)

    @cached_property
    def bounds(self) -> Floats:
        """The least and the greatest value of each unknown.

        Nothing outruns light, an insulated antenna's current is no slower than the ground, and its arms fit the mesh.
        """
        least, most = bounds = np.outer([-1, 1], np.full(self.size, np.inf))
        self.ground(least)[0] = -np.log(SPEED_OF_LIGHT)
        if self.experiment.radar:
            most[self.places["antenna"]][0] = np.log(self.longest_arm)
            bounds[:, self.places["antenna"].start + 1] = np.log([1 / SPEED_OF_LIGHT, self.experiment.picks.uniform])
            bounds[:, self.places["dispersion"]] = [[0], [MAX_DISPERSION]]
        return bounds

    def first(self, slowness: Floats, loss: float) -> Floats:
        """The unknowns for this slowness by cell and a uniform loss, with the usual values of all others."""
        experiment = self.experiment
        vector = np.zeros(self.size)
        self.ground(vector)[0] = np.linalg.lstsq(self.columns, np.log(slowness))[0]
        if experiment.radar:
            self.ground(vector)[1] = loss
            arm = (experiment.sensors.length or 2 * USUAL_ARM_WAVELENGTHS * experiment.wavelength) / 2
            current = experiment.picks.uniform / USUAL_SPEED_RATIO
            vector[self.places["antenna"]] = np.log(arm), np.log(current), 0, DRY_SPEEDING[0]
        return np.asarray(np.clip(vector, *self.bounds))

    def ground(self, vector: Array) -> Array:
        """A view of the ground's unknowns, as (properties, columns, nz)."""
        return vector[self.places["ground"]].reshape(self.shape)

    def grouped(self, heights: tuple[float, float]) -> Ints:
        """The group of each unknown, from 0, where cells are joined to these heights in wavelengths, by property."""
        starts = np.ones(self.size, bool)
        for field_starts, height in zip(self.ground(starts), heights, strict=False):
            cells = max(round(height * self.experiment.wavelength / self.experiment.grid.dz), 1)
            field_starts[:] = np.arange(self.shape[2]) % cells == 0
        return np.cumsum(starts) - 1

    def cells(self, vector: Floats) -> Floats:
        """The ground in every cell, (properties, nx, nz)."""
        return self.columns @ self.ground(vector)

    def sizes(self, vector: Floats) -> Floats:
        """The change of each property of the ground that is 100 % of a typical value."""
        return np.array([1, *np.maximum(self.ground(vector)[1:].mean(axis=(1, 2)), LEAST_LOSS)])

    def dipole(self, vector: Floats, dry: Mask | bool = False) -> Dipole:
        """The antenna, at stations of which these are `dry`."""
        ln_arm, ln_slowness, damping, speeding = vector[self.places["antenna"]].tolist()
        return Dipole(float(np.exp(ln_arm)), np.exp(ln_slowness - speeding * dry), damping)

    def dispersion(self, vector: Floats) -> float:
        """The exponent with which permittivity falls with frequency."""
        return float(vector[self.places["dispersion"]].sum())

    def precision(self, vector: Floats, bluntness: float, misfit: float, holding: float) -> sparse.csr_array:
        """The inverse covariance of the Gaussian prior that touches the heavy-tailed one at this `vector`.

        `bluntness` multiplies the least step; 0 takes in all ground whose edges lie within a cell of these. `misfit` is
        the traces' relative error. `holding` multiplies the precision of the antenna and of `zero`.
        """
        shape = self.shape[1:]
        scales = self.sizes(vector) * [1, LOSS_CONTRAST][: self.shape[0]]
        tensors = np.array([structure_tensors(shape, one.ravel())[not bluntness] for one in self.ground(vector)])
        across, down = tensors[0].mean(axis=0).diagonal() + LEAST_STEP**2
        weights = np.array([np.clip(down / across, 1, MAX_BEDDING**4) ** 0.25, 1])
        squares = np.einsum("pbii,i->pb", tensors, weights**2) / scales[:, None] ** 2
        squares += SHARED_EDGES * (squares[::-1] - squares) + (max(bluntness, 1) * LEAST_STEP) ** 2
        axes = np.broadcast_to(np.diag(weights), (squares.shape[1], 2, 2))
        variances = STEP_SCALE * np.sqrt(squares)[..., None].repeat(2, axis=2)
        roots = [Edges(shape, axes, variance).root / scale for variance, scale in zip(variances, scales, strict=True)]

        variance = np.zeros(self.size)
        variance[self.places["dispersion"]] = DISPERSION_SD**2
        if self.experiment.radar:
            arm_sd = ANTENNA_SDS[0]
            if length := self.experiment.sensors.length:  # a header may be left from other antennas
                arm_sd = (
                    _heavy_tailed(STATED_ARM_SD**2, vector[self.places["antenna"]][:1] - np.log(length / 2))[0] ** 0.5
                )
            variance[self.places["antenna"]] = np.square([arm_sd, *ANTENNA_SDS[1:], DRY_SPEEDING[1]]) / holding
        shared = sparse.diags_array(1 / variance[self.places["ground"].stop : self.places["gains"].start])

        misfit = max(misfit, LEAST_MISFIT)
        gains = sparse.diags_array(1 / _heavy_tailed((GAIN_SD * misfit) ** 2, vector[self.places["gains"]]))
        delays = self._delay_precision(vector[self.places["delays"]], (DELAY_SD * misfit) ** 2)
        blocks = [*(root.T @ root for root in roots), shared, gains, delays, [[holding / ZERO_SD**2]]]
        return sparse.csr_array(sparse.block_diag(blocks))

    def _delay_precision(self, delays: Floats, variance: float) -> Floats:
        """That of the stations' delays, each of which is the sum of a smooth part and of its own."""
        sensors = self.experiment.sensors
        apart = np.linalg.norm(sensors.points[:, None] - sensors.points, axis=2) / self.experiment.wavelength
        sends = np.arange(len(apart)) < sensors.sources
        smooth = variance * np.exp(-apart / DELAY_REACH_WAVELENGTHS) * (sends[:, None] == sends)
        gaussian = np.linalg.inv(smooth + OWN_DELAY_SHARE * variance * np.eye(len(apart)))
        own = gaussian @ delays / gaussian.diagonal()  # each less what the others suggest
        return np.linalg.inv(smooth + np.diag(_heavy_tailed(OWN_DELAY_SHARE * variance, own)))


def _heavy_tailed(variance: float, values: Floats) -> Floats:
    """The variance of the Gaussian that touches Student's t, of this scale, at each of these values."""
    return (STATION_FREEDOM * variance + values**2) / (STATION_FREEDOM + 1)

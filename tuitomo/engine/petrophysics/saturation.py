"""The saturation of an injected fluid: the fraction of the pores that it fills, from velocity and attenuation.

The model is that of the bh_tomo user's guide, eqs. 3.2 to 3.14. The guide prints eq. 3.14 with the first fluid's
permittivity in its last factor, where the mixture's belongs.

Velocity is in m/s, attenuation in Np/m and conductivity in S/m. Permittivity and permeability are relative.
"""

import math
from dataclasses import dataclass

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.engine.petrophysics.electrical import (
    EPSILON_0,
    SPEED_OF_LIGHT,
    dielectric_constant,
    effective_conductivity,
)
from tuitomo.engine.petrophysics.laws import SPHERES, archie_fluid, archie_porosity, self_similar
from tuitomo.engine.threads import map_threads
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.progress import Progress

# The usual relative errors of the two tomograms, by which their misfits are weighted.
VELOCITY_RELATIVE_ERROR = 0.01
ATTENUATION_RELATIVE_ERROR = 0.2
MIN_ATTENUATION = 0.01  # Np/m: a smaller one is not known to that relative error

# The search scans the saturation from 0 to 1, and then narrows each local minimum by golden sections.
SCAN_STEPS = 32
GOLDEN_SECTIONS = 44  # each leaves 0.618 of the bracket, so these leave under 1e-9 of it

FLUID_PERMITTIVITY_BOUNDS = 0.8, 100.0  # the permittivities of air and of cold water, with room for error
MAX_POROSITY_RATIO = 1.5  # where the two laws' porosities differ by more, the fluid is not the one that was given
CELLS_PER_PART = 500  # cells that one thread takes at a time

Host = tuple[float, float, float]  # the porosity, and the conductivity and permittivity of the fluid in place
# The angular frequency, the grains' permittivity, Archie's a and m, the three values of `Injection.agent`, and the
# depolarisation factor.
Rock = tuple[float, float, float, float, float, float, float, float]

# The search takes a row for each cell: the three values of its `Host`, and then these columns.
_VELOCITY_AFTER = 3
_ATTENUATION_AFTER = 4
_ATTENUATION_SD = 5
_VELOCITY_BEFORE = 6
_ATTENUATION_BEFORE = 7


@dataclass(frozen=True)
class Injection:
    """The rock-physics model of a saturated rock in which an injected fluid, the agent, replaces another.

    If `porosity` is given, the baseline yields the fluid in place in each cell. Otherwise `fluid` is used, and the
    baseline yields the porosity.
    """

    frequency: float  # of the radar, Hz
    matrix: float  # the grains' permittivity
    archie: tuple[float, float]  # a and m
    agent: tuple[float, float, float]  # the injected fluid's conductivity, permittivity and permeability
    porosity: float | None
    fluid: tuple[float, float]  # the conductivity and permittivity of the fluid in place
    depolarisation: float = SPHERES  # the exponent of every self-similar law

    @property
    def _packed(self) -> Rock:
        """The constants as a `Rock`, which the kernels can take."""
        constants = 2 * np.pi * self.frequency, self.matrix, *self.archie, *self.agent, self.depolarisation
        return tuple(map(float, constants))  # type: ignore[return-value]

    def _porosities(self, velocity: Floats, attenuation: Floats) -> Floats:
        """Return, as (2, cells), the porosity by the self-similar law and by Archie's."""
        kappa = dielectric_constant(velocity, attenuation, self.frequency)
        by_archie = archie_porosity(effective_conductivity(velocity, attenuation), self.fluid[0], *self.archie)
        return np.array([self_similar(kappa, self.matrix, self.fluid[1], self.depolarisation), by_archie])

    def doubtful(self, velocity: Floats, attenuation: Floats) -> Mask:
        """Mark the cells whose baseline implies an impossible fluid, or two porosities that disagree."""
        if self.porosity is None:
            porosities = self._porosities(velocity, attenuation)
            return np.asarray(~(porosities.max(axis=0) <= MAX_POROSITY_RATIO * porosities.min(axis=0)))
        permittivity = self.hosts(velocity, attenuation)[:, 2]
        lowest, highest = FLUID_PERMITTIVITY_BOUNDS
        return np.asarray(~((permittivity >= lowest) & (permittivity <= highest)))

    def hosts(self, velocity: Floats, attenuation: Floats) -> Floats:
        """Return each cell's porosity, fluid conductivity and fluid permittivity at the baseline, as (cells, 3).

        A row is NaN where no rock of this kind has that velocity and attenuation.
        """
        kappa = dielectric_constant(velocity, attenuation, self.frequency)
        conductivity = effective_conductivity(velocity, attenuation)
        if self.porosity is None:
            porosity = self._porosities(velocity, attenuation).mean(axis=0)
            hosts = np.column_stack([porosity, np.tile(self.fluid, (len(kappa), 1))])
        else:
            fluid_conductivity = archie_fluid(conductivity, self.porosity, *self.archie)
            fluid_permittivity = _fluid_permittivity(kappa, self.matrix, self.porosity, self.depolarisation)
            hosts = np.column_stack([np.full(len(kappa), self.porosity), fluid_conductivity, fluid_permittivity])
        possible = (hosts[:, 0] > 0) & (hosts[:, 0] <= 1) & (hosts[:, 1] >= 0) & (hosts[:, 2] > 0)
        return np.where(possible[:, None], hosts, np.nan)

    def waves(self, host: Floats, saturations: Floats) -> Floats:
        """Return, as (2, n), the velocity and the attenuation of one row of `hosts` at each of n saturations."""
        packed_host = host[0], host[1], host[2]
        return np.array([_velocity_attenuation(self._packed, packed_host, float(value)) for value in saturations]).T

    def saturation(
        self, before: Floats, after: Floats, sd: Floats | float = 0.0, progress: Progress | None = None
    ) -> Floats:
        """Return, as (2, cells), the saturation (0 to 1) that best explains each change, and its misfit.

        `before` and `after` are (2, cells) velocities and attenuations. The misfit is in units of the usual errors, and
        `sd`, that of the change of attenuation, adds to its usual error. Both results are NaN where there is no
        possible host.
        """
        attenuation = np.maximum(np.abs([before[1], after[1]]).max(axis=0), MIN_ATTENUATION)
        usual_error = ATTENUATION_RELATIVE_ERROR * attenuation
        rows = np.column_stack([self.hosts(*before), after.T, np.hypot(usual_error, sd), before.T])
        parts = np.array_split(rows, len(rows) // CELLS_PER_PART + 1)
        return np.hstack(map_threads(lambda part: _search(self._packed, part), parts, None, progress))


@inlined
def _self_similar_root(slope: float, constant: float, factor: float) -> float:
    """Return the positive y of y = slope y^factor + constant, where `factor` is the depolarisation factor.

    In x = y^factor the equation is convex, so Newton's steps from above the root fall toward it and never pass it.
    """
    power = 1 / factor - 1
    x = max((2 * max(slope, 0.0)) ** (1 / power), (2 * constant) ** factor)
    for _ in range(200):
        raised = x * x if factor == SPHERES else x**power
        step = (x * (raised - slope) - constant) / (raised / factor - slope)
        if not step > 0:
            break
        x -= step
        if step < 1e-9 * x:
            break
    return x ** (1 / factor)


@inlined
def _mixed(background: float, added: float, fraction: float, factor: float) -> float:
    """Return the property of a mixture with this `fraction` of the `added` phase, by the self-similar law."""
    return _self_similar_root(fraction * (added - background) / added**factor, background, factor)


@kernel
def _fluid_permittivity(kappa: Floats, matrix: float, porosity: float, factor: float) -> Floats:
    """Solve the self-similar law for the pore fluid's permittivity in each cell; NaN where κ is not positive."""
    permittivity = np.full(len(kappa), np.nan)
    for cell in range(len(kappa)):
        if kappa[cell] > 0:
            slope = (kappa[cell] - matrix) / (porosity * kappa[cell] ** factor)
            permittivity[cell] = _self_similar_root(slope, matrix, factor)
    return permittivity


@kernel
def _velocity_attenuation(rock: Rock, host: Host, saturation: float) -> tuple[float, float]:
    """Return the velocity and the attenuation of a host at one saturation of the agent."""
    omega, matrix, a, m, agent_conductivity, agent_permittivity, agent_permeability, factor = rock
    porosity, fluid_conductivity, fluid_permittivity = host
    kappa = _mixed(matrix, _mixed(fluid_permittivity, agent_permittivity, saturation, factor), porosity, factor)
    pore_conductivity = _mixed(fluid_conductivity, agent_conductivity, saturation, factor)
    bulk_permeability = _mixed(1.0, agent_permeability, saturation * porosity, factor)
    loss_tangent = pore_conductivity * porosity**m / (a * omega * EPSILON_0 * kappa)
    refractive_index = math.sqrt(bulk_permeability * kappa * (math.sqrt(1 + loss_tangent**2) + 1) / 2)
    attenuation = omega * refractive_index / SPEED_OF_LIGHT * loss_tangent / (math.sqrt(1 + loss_tangent**2) + 1)
    return SPEED_OF_LIGHT / refractive_index, attenuation


@inlined
def _misfit(rock: Rock, row: Floats, gains: tuple[float, float], angle: float) -> float:
    """Return one cell's squared misfit at the saturation sin²(angle), which crowds even steps toward 0 and 1."""
    velocity, attenuation = _velocity_attenuation(rock, (row[0], row[1], row[2]), math.sin(angle) ** 2)
    velocity_misfit = (gains[0] * velocity / row[_VELOCITY_AFTER] - 1) / VELOCITY_RELATIVE_ERROR
    attenuation_misfit = (gains[1] * attenuation - row[_ATTENUATION_AFTER]) / row[_ATTENUATION_SD]
    return velocity_misfit**2 + attenuation_misfit**2


@kernel
def _search(rock: Rock, rows: Floats) -> Floats:
    """Return each row's best saturation and its misfit, as (2, cells).

    Every local minimum of a scan is narrowed down, as with brine there may be two, and the deepest is taken.

    A mean of two porosities gives back neither of the baseline's values. The `gains` make up for that, so that it is
    the change which is fitted.
    """
    result = np.full((2, len(rows)), np.nan)
    step = math.pi / 2 / SCAN_STEPS
    golden = (math.sqrt(5) - 1) / 2
    scan = np.full(SCAN_STEPS + 3, np.inf)
    for cell, row in enumerate(rows):
        if not np.isfinite(row.sum()):
            continue
        velocity, attenuation = _velocity_attenuation(rock, (row[0], row[1], row[2]), 0.0)
        attenuation_gain = row[_ATTENUATION_BEFORE] / attenuation if attenuation > 0 else 1.0
        gains = row[_VELOCITY_BEFORE] / velocity, attenuation_gain
        for index in range(SCAN_STEPS + 1):
            scan[index + 1] = _misfit(rock, row, gains, index * step)

        best_misfit = np.inf
        for index in range(SCAN_STEPS + 1):
            if not scan[index] > scan[index + 1] <= scan[index + 2]:
                continue
            # Golden-section search. The bracket's ends, `near` and `far`, may lie either way round.
            near = max(index - 1, 0) * step
            far = min(index + 1, SCAN_STEPS) * step
            inner = far + golden * (near - far)
            inner_misfit = _misfit(rock, row, gains, inner)
            for _ in range(GOLDEN_SECTIONS):
                probe = near + golden * (far - near)
                probe_misfit = _misfit(rock, row, gains, probe)
                if probe_misfit < inner_misfit:
                    near = inner
                    inner = probe
                    inner_misfit = probe_misfit
                else:
                    near, far = probe, near
            if inner_misfit < best_misfit:
                best_misfit = inner_misfit
                result[0, cell] = round(math.sin(inner) ** 2, 12)
                result[1, cell] = math.sqrt(inner_misfit)
    return result

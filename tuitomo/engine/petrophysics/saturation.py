"""The share of the pores that an injected fluid has taken (bh_tomo user's guide, eqs. 3.2 to 3.14).

Conductivity is in S/m; permittivity and permeability are relative. The guide prints eq. 3.14 with the first fluid's
permittivity in its last factor, where the mixture's belongs.
"""

import math
from dataclasses import dataclass

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.engine.petrophysics.laws import archie_fluid, archie_porosity, self_similar
from tuitomo.engine.threads import map_threads
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.electrical import EPSILON_0, LIGHT, dielectric_constant, effective_conductivity
from tuitomo.survey.progress import Progress

# shares, by which the two misfits are weighed
VELOCITY_ERROR = 0.01
ATTENUATION_ERROR = 0.2
LEAST_ATTENUATION = 0.01  # Np/m: a smaller one is not known to such a share
# steps from 0 to 1, and golden sections of each valley that they show
SCAN = 32
NARROWINGS = 44
FLUIDS = 0.8, 100.0  # the permittivities of air and of cold water, with room for error
DISCORD = 1.5  # the ratio of the two porosities, beyond which the fluid is not the one that was given
PART = 500  # cells that one thread takes at a time

Host = tuple[float, float, float]  # the porosity, and the first fluid's conductivity and permittivity
Rock = tuple[float, float, float, float, float, float, float]  # as `Injection._packed` has it


@dataclass(frozen=True)
class Injection:
    """`agent` is the injected fluid's conductivity, permittivity and permeability. `fluid` is the first two of the
    one in place, and serves where there is no `porosity`."""

    frequency: float
    matrix: float
    archie: tuple[float, float]  # a and m
    agent: tuple[float, float, float]
    porosity: float | None
    fluid: tuple[float, float]

    @property
    def _packed(self) -> Rock:
        return tuple(map(float, (2 * np.pi * self.frequency, self.matrix, *self.archie, *self.agent)))  # type: ignore[return-value]

    def _porosities(self, velocity: Floats, attenuation: Floats) -> Floats:
        """By the self-similar law, and by Archie's."""
        kappa = dielectric_constant(velocity, attenuation, self.frequency)
        by_archie = archie_porosity(effective_conductivity(velocity, attenuation), self.fluid[0], *self.archie)
        return np.array([self_similar(kappa, self.matrix, self.fluid[1]), by_archie])

    def doubtful(self, velocity: Floats, attenuation: Floats) -> Mask:
        """Where the baseline asks for a fluid that cannot be, or for two porosities that disagree."""
        if self.porosity is None:
            both = self._porosities(velocity, attenuation)
            return np.asarray(~(both.max(axis=0) <= DISCORD * both.min(axis=0)))
        permittivity = self.hosts(velocity, attenuation)[:, 2]
        return np.asarray(~((permittivity >= FLUIDS[0]) & (permittivity <= FLUIDS[1])))

    def hosts(self, velocity: Floats, attenuation: Floats) -> Floats:
        """(cells, 3) from the baseline; NaN where no rock of this kind has that velocity and attenuation."""
        kappa = dielectric_constant(velocity, attenuation, self.frequency)
        conductivity = effective_conductivity(velocity, attenuation)
        if self.porosity is None:
            porosity = self._porosities(velocity, attenuation).mean(axis=0)
            found = np.column_stack([porosity, np.tile(self.fluid, (len(kappa), 1))])
        else:
            fluid = archie_fluid(conductivity, self.porosity, *self.archie), _fluids(kappa, self.matrix, self.porosity)
            found = np.column_stack([np.full(len(kappa), self.porosity), *fluid])
        possible = (found[:, 0] > 0) & (found[:, 0] <= 1) & (found[:, 1] >= 0) & (found[:, 2] > 0)
        return np.where(possible[:, None], found, np.nan)

    def waves(self, host: Floats, saturations: Floats) -> Floats:
        """(2, n): the velocity and the attenuation of one host at each saturation."""
        return np.array([_wave(self._packed, (host[0], host[1], host[2]), float(share)) for share in saturations]).T

    def saturation(
        self, before: Floats, after: Floats, sd: Floats | float = 0.0, progress: Progress | None = None
    ) -> Floats:
        """From (2, cells) velocities and attenuations: each cell's saturation, and its misfit in the usual errors.

        `sd` is that of the change of attenuation, which adds to its usual error.
        """
        usual = ATTENUATION_ERROR * np.maximum(np.abs([before[1], after[1]]).max(axis=0), LEAST_ATTENUATION)
        rows = np.column_stack([self.hosts(*before), after.T, np.hypot(usual, sd), before.T])
        parts = np.array_split(rows, len(rows) // PART + 1)
        return np.hstack(map_threads(lambda part: _search(self._packed, part), parts, None, progress))


@inlined
def _root(slope: float, constant: float) -> float:
    """The positive x of x³ = slope x + constant. Newton's steps from above it fall toward it, and never pass it."""
    x = math.sqrt(max(slope, 0.0)) + np.cbrt(constant)
    for _ in range(60):
        step = (x * (x * x - slope) - constant) / (3 * x * x - slope)
        if not step > 1e-9 * x:
            return x - step if step > 0 else x
        x -= step
    return x


@inlined
def _mixed(host: float, added: float, share: float) -> float:
    """The self-similar law, which is a cubic in the cube root of the mixture's value."""
    return _root(share * (added - host) / np.cbrt(added), host) ** 3


@kernel
def _fluids(kappa: Floats, matrix: float, porosity: float) -> Floats:
    """The same law, solved for the fluid."""
    found = np.full(len(kappa), np.nan)
    for cell in range(len(kappa)):
        if kappa[cell] > 0:
            found[cell] = _root((kappa[cell] - matrix) / (porosity * np.cbrt(kappa[cell])), matrix) ** 3
    return found


@kernel
def _wave(rock: Rock, host: Host, share: float) -> tuple[float, float]:
    omega, matrix, a, m, conductivity, permittivity, permeability = rock
    kappa = _mixed(matrix, _mixed(host[2], permittivity, share), host[0])
    tangent = _mixed(host[1], conductivity, share) * host[0] ** m / (a * omega * EPSILON_0 * kappa)
    index = math.sqrt(_mixed(1.0, permeability, share * host[0]) * kappa * (math.sqrt(1 + tangent**2) + 1) / 2)
    return LIGHT / index, omega * index / LIGHT * tangent / (math.sqrt(1 + tangent**2) + 1)


@inlined
def _misfit(rock: Rock, row: Floats, gains: tuple[float, float], turn: float) -> float:
    """Squared, at a saturation of sin² of the `turn`, which crowds the steps toward both ends."""
    velocity, attenuation = _wave(rock, (row[0], row[1], row[2]), math.sin(turn) ** 2)
    return ((gains[0] * velocity / row[3] - 1) / VELOCITY_ERROR) ** 2 + (
        (gains[1] * attenuation - row[4]) / row[5]
    ) ** 2


@kernel
def _search(rock: Rock, rows: Floats) -> Floats:
    """Every valley of a scan is narrowed down, as with brine there may be two, and the deepest is taken.

    A mean of two porosities gives back neither of the baseline's values. The `gains` make up for that, so that it is
    the change which is fitted.
    """
    found = np.full((2, len(rows)), np.nan)
    step = math.pi / 2 / SCAN
    golden = (math.sqrt(5) - 1) / 2
    scan = np.full(SCAN + 3, np.inf)
    for cell, row in enumerate(rows):
        if not np.isfinite(row.sum()):
            continue
        velocity, attenuation = _wave(rock, (row[0], row[1], row[2]), 0.0)
        gains = row[6] / velocity, row[7] / attenuation if attenuation > 0 else 1.0
        for at in range(SCAN + 1):
            scan[at + 1] = _misfit(rock, row, gains, at * step)
        best = np.inf
        for at in range(SCAN + 1):
            if not scan[at] > scan[at + 1] <= scan[at + 2]:
                continue
            near = max(at - 1, 0) * step
            far = min(at + 1, SCAN) * step
            inner = far + golden * (near - far)
            least = _misfit(rock, row, gains, inner)
            for _ in range(NARROWINGS):
                probe = near + golden * (far - near)
                value = _misfit(rock, row, gains, probe)
                if value < least:
                    near = inner
                    inner = probe
                    least = value
                else:
                    near, far = probe, near
            if least < best:
                best = least
                found[0, cell] = round(math.sin(inner) ** 2, 12)
                found[1, cell] = math.sqrt(least)
    return found

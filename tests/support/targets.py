"""Synthetic crosshole surveys of the targets that people shoot for, with no survey error and a known truth.

The seed sets the wave (radar or seismic), the layout, the noise, and the target's place, size and contrast. Times are
traced on cells a third the size of those that invert them, through ground that goes on beyond the holes.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from tests.support.ground import random_field
from tests.support.surveys import write_table
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.survey.grid import Grid


@dataclass(frozen=True)
class Site:
    """The ground between two holes. Lengths are in units of their spacing: x is 0 to 1, and z is -`depth` to 0."""

    random: np.random.Generator
    grid: Grid
    depth: float
    radar: bool

    @property
    def x(self):
        return self.grid.centres[:, 0]

    @property
    def z(self):
        return self.grid.centres[:, 1]

    def between(self, low, high):
        return self.random.uniform(low, high)

    def contrast(self, low, high):
        """A step in ln v. Radar velocities differ about half as much as seismic ones."""
        return self.between(low, high) * (0.5 if self.radar else 1)

    def sign(self):
        return self.random.choice([-1, 1])

    def texture(self, power=2.0):
        along = self.between(0.3, 1.5)
        return random_field(self.random, self.grid, along, along / self.between(1, 5), self.between(-0.4, 0.4), power)

    def above(self, dip, relief=0.0, level=None):
        """The height above a wavy plane of this dip, in degrees, that passes near the middle of the section."""
        level = self.between(0.35, 0.65) if level is None else level
        x, z, dip = self.x - 0.5, self.z + level * self.depth, np.radians(dip)
        along = x * np.cos(dip) + z * np.sin(dip)
        waves = sum(np.sin(along * self.between(3, 7) * n + self.between(0, 6.3)) / n for n in (1, 2))
        return z * np.cos(dip) - x * np.sin(dip) + relief * waves

    def body(self, low, high, power=2):
        """A mask of an ellipse, or with a higher `power` of a block, whose half-axes lie in this span."""
        x, z = self.x - self.between(0.3, 0.7), self.z + self.between(0.25, 0.75) * self.depth
        turn = self.between(-0.6, 0.6)
        axes = x * np.cos(turn) + z * np.sin(turn), z * np.cos(turn) - x * np.sin(turn)
        return sum(np.abs(axis / self.between(low, high)) ** power for axis in axes) < 1


def _rockhead(site):
    soil = site.above(site.between(-20, 20), site.between(0, 0.12), site.between(0.25, 0.5)) > 0
    return -site.contrast(0.5, 0.9) * soil, soil


def _weathered(site):
    height = site.above(site.between(-10, 10), 0.03, 0.3)
    return -site.contrast(0.2, 0.4) * ((height > 0) + np.exp(np.minimum(height, 0) / 0.3)), height > 0


def _void(site):
    inside = site.body(0.09, 0.18)
    return (0.9 if site.radar else -site.between(0.8, 1.2)) * inside, inside  # air for radar, and water for seismic


def _fast_body(site):
    inside = site.body(0.12, 0.3, site.random.choice([2, 6]))
    return site.contrast(0.3, 0.6) * inside, inside


def _boulders(site):
    bodies = [site.body(0.06, 0.14) for _ in range(4)]
    return sum(site.sign() * site.contrast(0.15, 0.35) * body for body in bodies), np.any(bodies, axis=0)


def _fault_zone(site):
    inside = np.abs(site.above(site.sign() * site.between(25, 60), 0.01)) < site.between(0.04, 0.1)
    return -site.contrast(0.2, 0.45) * inside, inside


def _contact(site):
    side = site.above(site.sign() * site.between(35, 70), 0.02) > 0
    return site.sign() * site.contrast(0.15, 0.35) * side, side


def _beds(site, throw=0.0):
    height = site.above(site.between(-15, 15), 0.01, 0.5) + throw * (site.above(site.sign() * 65) > 0)
    bed = np.searchsorted(np.sort(site.random.uniform(-0.5, 0.5, 7)) * site.depth, height)
    return site.random.normal(0, site.contrast(0.1, 0.2), 8)[bed], bed % 2 == 1


def _channels(site):
    lenses = [
        np.hypot((site.x - site.between(0, 1)) / site.between(0.3, 0.7), site.above(dip, 0.01, level) / 0.05) < 1
        for dip, level in site.random.uniform((-12, 0.15), (12, 0.85), (4, 2))
    ]
    inside = np.any(lenses, axis=0)
    return site.sign() * site.contrast(0.15, 0.3) * inside, inside


def _textured(site, power):
    return site.contrast(0.06, 0.14) * site.texture(power), np.zeros(site.grid.size, bool)


def _laminated(site):
    along = site.between(0.5, 1.5)
    field = random_field(site.random, site.grid, along, site.between(0.05, 0.1), site.between(-0.25, 0.25), 2.5)
    return site.contrast(0.1, 0.18) * field, np.zeros(site.grid.size, bool)


def _karst(site):
    soil = site.above(site.between(-10, 10), site.between(0.12, 0.25), site.between(0.3, 0.5)) > 0
    return -site.contrast(0.6, 0.9) * soil, soil


# Each gives ln v less its background, and a mask of the target.
KINDS = {
    "rockhead": _rockhead,
    "weathered rock": _weathered,
    "void": _void,
    "fast body": _fast_body,
    "boulders": _boulders,
    "fault zone": _fault_zone,
    "steep contact": _contact,
    "beds": _beds,
    "faulted beds": lambda site: _beds(site, site.between(0.1, 0.25)),
    "channels": _channels,
    "rough": lambda site: _textured(site, 1.5),
    "smooth": lambda site: _textured(site, 4),
    "laminated": _laminated,
    "karst": _karst,
}


@dataclass(frozen=True)
class TargetSurvey:
    tx: np.ndarray  # (n, 3), in metres
    rx: np.ndarray
    time: np.ndarray  # seconds
    noise: float
    unit: str
    cell: float
    points: np.ndarray  # (m, 2), at which a model is scored: between the holes, and clear of the top and bottom
    velocity: np.ndarray  # m/s, at those points
    target: np.ndarray  # a mask of them

    def write(self, path):
        return write_table(path, self.tx, self.rx, self.time * {"ns": 1e9, "ms": 1e3}[self.unit], unit=self.unit)


@cache
def target_survey(kind, seed):
    """A survey through this kind of ground. Odd seeds are radar, and even ones seismic."""
    random = np.random.default_rng([seed, list(KINDS).index(kind), 26])
    radar = bool(seed % 2)
    spacing = random.uniform(3, 10) if radar else random.uniform(6, 25)
    depth = random.uniform(1.5, 2.6)
    columns = int(random.integers(22, 32))
    step = 1 / columns / 3
    site = Site(random, Grid(-9 * step, -depth, step, step, 3 * columns + 18, int(np.ceil(depth / step))), depth, radar)
    contrast, target = KINDS[kind](site)
    background = site.between(0.07e9, 0.11e9) if radar else site.between(2200, 4800)
    velocity = background * np.exp(contrast + (kind != "smooth") * site.contrast(0.01, 0.04) * site.texture())

    levels = [-np.linspace(0.04, 0.96, random.integers(*counts)) * depth for counts in ((20, 36), (28, 56))]
    tx_z, rx_z = (z.ravel() for z in np.meshgrid(*levels, indexing="ij"))
    kept = np.abs(tx_z - rx_z) <= np.tan(np.radians(random.uniform(42, 65)))
    tx, rx = (np.column_stack([0 * z + x, 0 * z, z])[kept] for x, z in ((0, tx_z), (1, rx_z)))
    time = spacing * Tracer(site.grid, tx[:, ::2], rx[:, ::2]).times(1 / velocity.reshape(site.grid.shape), 11)
    noise = float(np.median(time) * random.uniform(0.003, 0.009))

    scored = (np.abs(site.x - 0.5) < 0.5) & (np.abs(site.z / depth + 0.5) < 0.43)
    return TargetSurvey(
        tx * spacing,
        rx * spacing,
        random.normal(time, noise),
        noise,
        "ns" if radar else "ms",
        spacing / columns,
        site.grid.centres[scored] * spacing,
        velocity[scored],
        target[scored],
    )

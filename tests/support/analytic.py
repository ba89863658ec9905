"""Traveltimes that are known in closed form or by quadrature, and the eikonal solver's error against them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize_scalar

from tuitomo.engine.eikonal.solver import Eikonal
from tuitomo.engine.threads import Workers
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.grid import Grid

SIDE = 10.0
SOURCE = np.array([2.13, 6.37])
_ALONG = np.linspace(0.7, 9.3, 13)
RECEIVERS = np.vstack([np.column_stack(pair) for pair in ((_ALONG, 0 * _ALONG + 0.9), (0 * _ALONG + 9.1, _ALONG))])


def phase_velocity(angle, ratio, eta):
    """Over √(Vv Vh), at an angle from the axis of symmetry: Tsvankin's exact formula, with no shear velocity."""
    epsilon = (ratio**2 - 1) / 2
    delta = (epsilon - eta) / (1 + 2 * eta)
    sine = np.sin(angle) ** 2
    root = np.sqrt((1 + 2 * epsilon * sine) ** 2 - 2 * (epsilon - delta) * np.sin(2 * angle) ** 2)
    return np.sqrt((0.5 + epsilon * sine + root / 2) / ratio)


def slowness_curve(ratio, tilt, eta):
    """(n, 2), for a velocity of 1."""
    angle = np.linspace(0, 2 * np.pi, 200_001)  # clockwise from +z
    slowness = 1 / phase_velocity(angle - np.radians(tilt), ratio, eta)
    return np.column_stack([np.sin(angle), np.cos(angle)]) * slowness[:, None]


@dataclass(frozen=True)
class Case:
    """Velocity is 1 at the source and rises downward by `gradient` a metre. The anisotropy is uniform."""

    gradient: float = 0.0
    ratio: float = 1.0
    tilt: float = 0.0
    eta: float = 0.0

    def velocity(self, z):
        return 1 + self.gradient * (SOURCE[1] - z)

    def exact(self, receivers=RECEIVERS):
        spans = receivers - SOURCE
        if not self.gradient:  # a wavefront is the envelope of plane waves
            return (slowness_curve(self.ratio, self.tilt, self.eta) @ spans.T).max(axis=0)
        if self.eta:
            return np.array([self._shot(*span) for span in spans])
        turn = np.radians(self.tilt)
        axes = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
        stretch = axes * np.array([[self.ratio**-0.5], [self.ratio**0.5]])  # makes the ground isotropic
        slope = self.gradient * np.linalg.norm(np.linalg.inv(stretch)[1])
        distance = np.linalg.norm(spans @ stretch.T, axis=1)
        return np.arccosh(1 + (slope * distance) ** 2 / (2 * self.velocity(receivers[:, 1]))) / slope

    def _shot(self, run, rise):
        """By the τ-p integral, which holds for a ray that does not turn."""
        curve = slowness_curve(self.ratio, self.tilt, self.eta)
        side = curve[np.gradient(curve[:, 0]) * rise > 0]
        p, q = side[np.argsort(side[:, 0])].T
        places, weights = np.polynomial.legendre.leggauss(40)
        speed = self.velocity(SOURCE[1] + rise * (places + 1) / 2)

        def early(level):
            return -level * run - rise / 2 * weights @ (np.interp(level * speed, p, q) / speed)

        return -minimize_scalar(early, bounds=p[[0, -1]] / speed.max(), options={"xatol": 1e-9}).fun

    def error(self, cells):
        """The RMS relative error with so many cells along each side."""
        grid = Grid(0, 0, SIDE / cells, SIDE / cells, cells, cells)
        receivers = RECEIVERS[:13] if self.eta and self.gradient else RECEIVERS
        anisotropy = Anisotropy.of(grid.shape, self.ratio, self.tilt, self.eta)
        with Workers(1) as workers:
            solver = Eikonal(grid, np.tile(SOURCE, (len(receivers), 1)), receivers)
            times = solver.times(1 / self.velocity(grid.centres[:, 1]), anisotropy, workers)
        return np.sqrt(np.mean((times / self.exact(receivers) - 1) ** 2))


CASES = {
    "gradient": Case(0.06),
    "tilted ellipse": Case(0, 1.3, 30),
    "tilted ellipse in a gradient": Case(0.06, 1.3, 30),
    "uniform anelliptic": Case(0, 1.25, -20, 0.2),
    "anelliptic in a gradient": Case(0.03, 1.25, -20, 0.2),
}


def round_a_disc(tx, rx, radius, inside):
    """First arrivals in ground of velocity 1, with a disc at the origin, by Fermat's principle over its rim."""
    angle = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    rim = radius * np.column_stack([np.cos(angle), np.sin(angle)])
    apart = np.abs((angle[:, None] - angle + np.pi) % (2 * np.pi) - np.pi)
    across = np.minimum(radius * apart, 2 * radius * np.sin(apart / 2) / inside)  # round it, or through it

    def seen(point):
        return np.where(rim @ point >= radius**2, np.linalg.norm(rim - point, axis=1), np.inf)

    times = []
    for start, end in zip(tx, rx, strict=True):
        nearest = start + (end - start) * np.clip(-start @ (end - start) / np.sum((end - start) ** 2), 0, 1)
        direct = np.linalg.norm(end - start) if np.linalg.norm(nearest) >= radius else np.inf
        times.append(min(direct, (seen(start)[:, None] + across + seen(end)).min()))
    return np.array(times)


def disc_error(inside, cells):
    """The greatest relative error behind a disc of 1.5 m radius."""
    grid = Grid(-5, -5, SIDE / cells, SIDE / cells, cells, cells)
    z = np.linspace(-4.9, 4.9, 15)
    tx = np.tile([-5, 0.8], (15, 1))
    rx = np.column_stack([0 * z + 5, z])
    slowness = np.where(np.linalg.norm(grid.centres, axis=1) < 1.5, 1 / inside, 1)
    with Workers(1) as workers:
        times = Eikonal(grid, tx, rx, 1).times(slowness, None, workers)
    return np.abs(times / round_a_disc(tx, rx, 1.5, inside) - 1).max()


def rough_ground(seed, stations=12):
    """A grid, sensors all round and within it, and a random slowness and anisotropy."""
    random = np.random.default_rng(seed)
    grid = Grid(3, -9, 0.25, 0.2, 24, 40)
    noise = gaussian_filter(random.normal(size=(4, *grid.shape)), (0, 4, 4))
    logs, ratio, tilt, eta = noise / noise.std() * np.array([0.08, 0.05, 10, 0.02])[:, None, None]
    points = np.clip(random.uniform(-0.2, 1.2, (2, stations, 2)), 0, 1) * (6, 8) + (3, -9)
    tx = points[0].repeat(stations, axis=0)
    rx = np.tile(points[1], (stations, 1))
    far = np.linalg.norm(rx - tx, axis=1) > 1
    return (
        grid,
        tx[far],
        rx[far],
        np.exp(logs),
        Anisotropy(1.1 * np.exp(ratio), tilt + random.uniform(0, 180), 0.1 + eta),
    )


def gradient_errors(seed, held=True):
    """Of the adjoint gradient along a random direction, against central differences, for each parameter."""
    grid, tx, rx, slowness, kind = rough_ground(seed)
    random = np.random.default_rng(seed)
    solver = Eikonal(grid, tx, rx, 2)
    weights = random.uniform(0.5, 1.5, len(tx))
    way = random.uniform(0, 2, grid.shape)
    solver.factored = kind if held else None
    moved = {
        "vv": lambda h: (slowness * np.exp(-h / 2), replace(kind, ratio=kind.ratio * np.exp(-h))),
        "vh": lambda h: (slowness * np.exp(-h / 2), replace(kind, ratio=kind.ratio * np.exp(h))),
        "tilt": lambda h: (slowness, replace(kind, tilt=kind.tilt + h)),
        "eta": lambda h: (slowness, replace(kind, eta=kind.eta + h)),
    }
    with Workers(1) as workers:
        gradient = solver.gradient(slowness, kind, lambda rays, _: weights[rays], workers)[1]
        errors = {}
        for name, move in moved.items():
            more, less = (weights @ solver.times(*move(step * way), workers) for step in (1e-7, -1e-7))
            slopes = getattr(gradient, name) * way.ravel()
            errors[name] = abs((more - less) / 2e-7 - slopes.sum()) / np.abs(slopes).sum()
    return errors

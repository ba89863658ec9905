"""Synthetic pairs of surveys with a plume between them, and the guide's four scenarios of injection."""

import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from tests.support.ground import GROUNDS
from tests.support.surveys import crosshole, write_table
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.store.project import Project
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.importing import import_files
from tuitomo.workflow.timelapse.invert import invert_series
from tuitomo.workflow.timelapse.settings import TimeLapseSettings

# and ns
STATIONS = 24
NOISE = 0.1
STATION_ERROR = 0.5
FLUIDS = {"oil": (0.001, 2.25), "brine": (1.0, 76.0)}
MATRICES = {"carbonate": 8.0, "sandstone": 4.65}
AGENT = (0.01, 75, 3)


def plume(points, seed):
    """From 0 to 1."""
    middle = np.random.default_rng(seed).uniform((2, -9), (4, -4))
    return np.exp(-np.sum(((points - middle) / (1.5, 1.2)) ** 2, axis=1))


def write_pair(folder, seed, change=-0.03, ground="soft beds"):
    """Tables `before` and `after`. Each station has a delay that is the same in both."""
    random = np.random.default_rng(seed)
    fine = Grid(0, -12.5, 0.125, 0.125, 48, 100)
    (tx, rx) = crosshole(STATIONS, 0.5, 6)
    velocity = 1e8 * np.exp(GROUNDS[ground](random, fine, 6))
    delays = np.add.outer(*random.normal(0, STATION_ERROR, (2, STATIONS))).ravel()
    tracer = Tracer(fine, tx[:, ::2], rx[:, ::2])
    for name, share in (("before", 0), ("after", change)):
        times = 1e9 * tracer.times(1 / (velocity * (1 + share * plume(fine.centres, seed))).reshape(fine.shape), 11)
        yield write_table(folder / f"{name}.csv", tx, rx, random.normal(times + delays, NOISE))


def imported_pair(seed, **how):
    project = Project()
    with tempfile.TemporaryDirectory() as folder:
        import_files(project, list(write_pair(Path(folder), seed, **how)), Geometry(), Progress())
    return project


def lapsed(project, **settings):
    return invert_series(project, ["before", "after"], TimeLapseSettings(**settings), Progress())


def plume_error(series, seed):
    """The RMS error of the relative change, and the share of the cells where the truth is within 1.96 sd."""
    (found, sd) = series.change("velocity", 1)
    model = series.tomogram
    error = (found / model.velocity).ravel() + 0.03 * plume(model.grid.centres, seed)
    return np.sqrt(np.mean(error**2)), np.mean(np.abs(error) < 1.96 * (sd / model.velocity).ravel())


def mixture(host, added, share):
    """By a root finder on the law as it is printed."""
    if share in (0, 1) or host == added:
        return added if share else host
    return brentq(lambda mix: (mix - host) / (added - host) * (added / mix) ** (1 / 3) - share, host, added, xtol=1e-15)


def wave(matrix, fluid, saturation, porosity=0.2, agent=AGENT, frequency=50e6):
    """Velocity and attenuation, from the complex wavenumber."""
    conductivity, permittivity = (mixture(one, other, saturation) for one, other in zip(fluid, agent, strict=False))
    omega = 2 * np.pi * frequency
    mu = 1.25663706e-6
    epsilon = mixture(matrix, permittivity, porosity) / (mu * 299_792_458**2)
    mu *= mixture(1, agent[2], saturation * porosity)
    wavenumber = omega * np.sqrt(mu * (epsilon - 1j * conductivity * porosity**1.72 / 0.62 / omega))
    return omega / wavenumber.real, -wavenumber.imag

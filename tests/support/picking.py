"""The surveys on which pickers are scored, each with its reference times. Sources are in docs/benchmarks.md."""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy.io import loadmat

from tests.support.field import DATA, SIX, imported, refraction, t0302
from tests.support.gathers import random_gather
from tuitomo.engine.picking.traces import Traces
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.database.simulator import PLANE


class Reference(NamedTuple):
    """Traces with their true raw times, NaN where unknown. A pick is right within `bounds`, and bad beyond `far`."""

    traces: Traces
    time: np.ndarray
    bounds: np.ndarray
    far: np.ndarray | float

    def bad(self, time):
        return np.abs(time - self.time) > self.far


def scores(references, times):
    """Of the traces with a reference: the share picked; and of those picks, the shares that are right and bad."""
    known, picked, right, bad = np.sum(
        [
            [
                np.isfinite(one.time).sum(),
                np.isfinite(time - one.time).sum(),
                ((time >= one.bounds[0]) & (time <= one.bounds[1])).sum(),
                one.bad(time).sum(),
            ]
            for one, time in zip(references, times, strict=True)
        ],
        axis=0,
    )
    return picked / known, right / max(picked, 1), bad / max(picked, 1)


def against_person(reference, time):
    """Of a person's picks, the share that ours match once their habit is taken out; and of ours, the share far off."""
    error = np.abs(time - habit(reference, time) - reference.time)[np.isfinite(reference.time)]
    return np.mean(error <= 0.4 * reference.far), np.mean(error[np.isfinite(error)] > reference.far)


def habit(reference, time):
    """How much later our picks are than a person's, up to 3 ms."""
    return np.clip(np.nanmedian(time - reference.time), -3e-3, 3e-3)


def _by_trace(count, rows):
    """The columns of a table whose first holds trace numbers, with NaN for the traces that it lacks."""
    columns = np.full((rows.shape[1] - 1, count), np.nan)
    columns[:, rows[:, 0].astype(int) - 1] = rows[:, 1:].T
    return columns


def radar():
    traces = t0302().traces()
    time, sd = 1e-9 * _by_trace(len(traces), np.loadtxt(SIX / "t0302_tt.dat"))
    return Reference(traces, time, np.array([time - sd, time + sd]), 3e-9)


def summit():
    folder = DATA / "refraction-summit"
    traces = imported(*sorted(folder.glob("*.seg2")), positions=str(folder / "positions.csv")).traces()
    rows = np.loadtxt(folder / "authors-picks.csv", delimiter=",", skiprows=1)
    time, *bounds = 0.2 + 1e-3 * _by_trace(len(traces), rows)
    return Reference(traces, time, np.array(bounds), 5e-3)


def geometrics():
    """Its author gives no bounds, so they are 2 ms, about a twelfth of the period."""
    gather, time, _ = refraction()
    return Reference(gather.traces(), time, np.array([time - 2e-3, time + 2e-3]), 5e-3)


def line(name, far=5e-3, **changes):
    """A refraction line in one SEG-Y file, whose authors give no bounds."""
    folder = DATA / name
    traces = dataclasses.replace(imported(folder / "line.sgy").traces(), **changes)
    rows = np.loadtxt(folder / "authors-picks.csv", delimiter=",", skiprows=1)
    time = traces.zero + 1e-3 * _by_trace(len(traces), rows)[0]
    return Reference(traces, time, np.array([time - 0.4 * far, time + 0.4 * far]), far)


REFRACTION = {
    "refraction-summit": summit,
    "refraction-ringing": lambda: line("refraction-ringing"),
    "refraction-seg2": geometrics,
    "refraction-shear": lambda: line("refraction-shear", 10e-3, shear=True),
}


def slow_disc():
    """The reference is the time along rays through the true model."""
    gather = imported(DATA / "slow-disc" / "disc.sgy")
    permittivity = loadmat(DATA / "slow-disc" / "dobs.mat")["ep"][:, ::-1].astype(float)
    section = Section(PLANE, Grid(-0.05, -6.05, 0.1, 0.1, 41, 61))
    problem = section.problem(dataclasses.replace(gather.table, time=gather.table.distance), None, Progress())
    time = problem.rays(np.sqrt(permittivity).ravel() / 2.998e8, 7).times + 0.9e-9
    return Reference(gather.traces(), time, np.array([time - 1e-9, time + 1e-9]), 3e-9)


def synthetic(seed):
    """A pick is right within an eighth of a period, and bad beyond a quarter."""
    made = random_gather(seed)
    bounds = np.array([made.onset - made.period / 8, made.onset + made.period / 8])
    return Reference(made.traces, made.onset, bounds, made.period / 4)

"""The course of any method's iterations: straight rays first, and when to stop (bh_tomo user's guide, table B.1)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tuitomo.engine.inversion.iterate import Iterate
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.survey.arrays import rms

Method = Callable[[Problem, Controls], Iterator[Iterate]]


@dataclass(frozen=True)
class Schedule:
    """`straight` iterations come before the others. Any rule that is not None can end the work early."""

    straight: int = 0
    tolerance: float | None = None  # seconds of RMS misfit
    least_gain: float | None = None  # the share by which an iteration must lower that
    correlation: float | None = None  # between one model and the next

    def ends(self, problem: Problem, earlier: Iterate | None, later: Iterate) -> bool:
        misfit = rms(problem.times - later.rays.times)
        if self.tolerance is not None and misfit <= self.tolerance:
            return True
        if earlier is None:
            return False
        if self.least_gain is not None and misfit > (1 - self.least_gain) * rms(problem.times - earlier.rays.times):
            return True
        one, other = (ground - ground.mean() for ground in (step.slowness[problem.free] for step in (earlier, later)))
        correlation = one @ other / max(float(np.linalg.norm(one) * np.linalg.norm(other)), 1e-300)
        return self.correlation is not None and bool(correlation >= self.correlation)


def iterate(method: Method, problem: Problem, controls: Controls, schedule: Schedule) -> Iterator[Iterate]:
    if schedule.straight and problem.bends(controls):
        for step in method(problem, replace(controls, secondary=None, iterations=schedule.straight)):
            yield step
        controls = replace(controls, start=step.slowness)
    earlier = None
    for step in method(problem, controls):
        yield step
        if schedule.ends(problem, earlier, step):
            return
        earlier = step

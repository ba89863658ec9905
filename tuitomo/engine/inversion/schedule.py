"""The user's stopping criteria, and first iterations on straight rays (bh_tomo user's guide, table B.1)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tuitomo.engine.inversion.core.iterate import Iterate
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.survey.arrays import rms

Method = Callable[[Problem, Controls], Iterator[Iterate]]


@dataclass(frozen=True)
class Schedule:
    """How many iterations use straight rays, and the criteria that may stop any method early. None turns one off."""

    straight: int = 0  # iterations on straight rays, before those on curved rays
    tolerance: float | None = None  # stop at this RMS misfit, in seconds
    least_gain: float | None = None  # stop when an iteration lowers the misfit by less than this share
    correlation: float | None = None  # stop when two models in a row correlate so well

    def ends(self, problem: Problem, earlier: Iterate | None, later: Iterate) -> bool:
        """Whether a criterion is met by the iterate `later`. `earlier` is the one before it, or None for the first."""
        misfit = rms(problem.times - later.times)
        if self.tolerance is not None and misfit <= self.tolerance:
            return True
        if earlier is None:
            return False
        if self.least_gain is not None and misfit > (1 - self.least_gain) * rms(problem.times - earlier.times):
            return True

        models = (step.slowness[problem.free] for step in (earlier, later))
        one, other = (model - model.mean() for model in models)
        correlation = one @ other / max(float(np.linalg.norm(one) * np.linalg.norm(other)), 1e-300)
        return self.correlation is not None and bool(correlation >= self.correlation)


def iterate(method: Method, problem: Problem, controls: Controls, schedule: Schedule) -> Iterator[Iterate]:
    """Run a method under the schedule, and yield each iterate. The criteria do not stop the first, straight ones."""
    if schedule.straight and problem.bends(controls):
        for step in method(
            replace(problem, errors=None), replace(controls, secondary=None, iterations=schedule.straight)
        ):
            yield step
        controls = replace(controls, start=step.slowness)
    earlier = None
    for step in method(problem, controls):
        yield step
        if schedule.ends(problem, earlier, step):
            return
        earlier = step

"""What a full-waveform inversion costs beforehand, and whether its result can be believed."""

from collections.abc import Iterator

import numpy as np

from tuitomo.engine.fwi.appraisal import Fit
from tuitomo.engine.fwi.simulator import mesh_for
from tuitomo.engine.fwi.stages import STAGES
from tuitomo.engine.fwi.unknowns import Experiment, Unknowns
from tuitomo.survey.arrays import Floats
from tuitomo.survey.capacity import check_memory

OPERATIONS_PER_SECOND = 4e10  # of a laptop's core, on matrices in single precision
FIELD_BYTES = 110  # for each element and station
MAX_SKIPPED_SHARE = 0.05  # of the traces
MAX_MISFIT_RATIO = 0.8  # of the result's misfit over the start's
MAX_MISFIT = 0.15  # the share of the recorded energy that may be left unexplained with no warning
MAX_TIME_MISFIT_PERIODS = 0.125  # by which the picks may be fitted worse than they were by rays
MAX_DELAY_PERIODS = 0.25  # of all the picks alike. Less may be an error of time zero, or of where an onset is picked


def cost_words(unknowns: Unknowns, vector: Floats, iterations: int, threads: int) -> str:
    """A sentence on the time and the memory that the inversion will take. It is refused if the memory is lacking."""
    experiment = unknowns.experiment
    hertz = experiment.spectra.hertz
    stations, traces, size = len(experiment.sensors.points), len(experiment.fitted), unknowns.size
    operations = 0.0
    for stage in STAGES:
        numbers = stage.numbers(len(hertz))
        grid = mesh_for(unknowns, vector, hertz[numbers[-1]]).grid
        solving = grid.size * (40 * (grid.nx + stations) * grid.nx + 60 * stations**2)
        operations += (stage.iterations * iterations + 1) * (len(numbers) * (solving + traces * size**2) + size**3 / 6)
    working = grid.size * (FIELD_BYTES * stations + 8 * grid.nx)
    needed = min(threads, len(numbers)) * working + 8 * (len(numbers) + 3) * traces * size + 4 * size**2
    check_memory(needed, "The full-waveform inversion", "Give a larger --cell, or a panel of less depth")
    seconds = operations / OPERATIONS_PER_SECOND / threads
    time = f"{max(round(seconds, -1), 10):.0f} s" if seconds < 100 else f"{seconds / 60:.0f} minutes"
    return f"This should take about {time}, and {needed / 1e9 + 0.3:.1f} GB of memory."


def start_caution(before: Fit) -> str | None:
    """A warning if the starting model is over half a period out on too many traces."""
    if before.skipped <= MAX_SKIPPED_SHARE:
        return None
    problem = f"The start is over half a period out on {100 * before.skipped:.0f} % of the traces"
    return f"{problem}, so cycles may be skipped. Correct the picks, or give a better --start."


def fault(experiment: Experiment, before: Fit, after: Fit, on_rays: Floats, zero: float) -> str | None:
    """Why a model cannot be believed, as a clause; None if it can.

    `on_rays` are the picks' residuals in the run on rays, and `zero` was added to all the modelled times.
    """
    if not (after.misfit < before.misfit or np.median(after.correlation) > np.median(before.correlation)):
        return "fits the waveforms no better than its start"
    weights = experiment.pick_sd**-2
    by_waves, by_rays = (np.sqrt(np.average(late**2, weights=weights)) for late in (after.late, on_rays))
    period = experiment.spectra.period
    if by_waves > by_rays + MAX_TIME_MISFIT_PERIODS * period or abs(zero) > MAX_DELAY_PERIODS * period:
        return "conflicts with the picks, so either they are of another wave or cycles were skipped"
    return None


def cautions(before: Fit, after: Fit) -> Iterator[str]:
    """What is doubtful in a model that has no `fault`."""
    if after.skipped > MAX_SKIPPED_SHARE:
        problem = f"{100 * after.skipped:.0f} % of the modelled traces are over half a period out"
        yield f"{problem}, from skipped cycles or waves that are not modelled. Where they pass, trust the rays."
    elif start_caution(before):
        problem = f"the start was over half a period out on {100 * before.skipped:.0f} % of the traces"
        yield f"Cycles may be skipped: {problem}. The waveforms now agree, but perhaps on the wrong cycle."
    if after.misfit > MAX_MISFIT_RATIO * before.misfit:
        yield "Some traces are fitted hardly better than by the start. Where their waves pass, the model may be wrong."
    elif after.misfit > MAX_MISFIT:
        problem = f"{100 * after.misfit:.0f} % of the waveforms' energy is not explained"
        yield f"{problem}, so some of the fine structure may stand for the holes, noise or the third dimension."

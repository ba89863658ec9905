"""What a full-waveform inversion costs beforehand, and the reasons to doubt it afterwards."""

from collections.abc import Iterator

import numpy as np

from tuitomo.engine.fwi.appraisal import Fit
from tuitomo.engine.fwi.misfit import Experiment, mesh_for
from tuitomo.engine.fwi.stages import STAGES, stage_frequencies
from tuitomo.survey.arrays import Floats, distinct_points
from tuitomo.survey.capacity import check_memory

# For each node of a mesh: the factors' bytes for each doubling of the nodes, and the bytes of each source's fields. The
# seconds are those of a laptop's core, for each node and each source, and for each node and the root of their number.
FACTOR_BYTES = 130
FIELD_BYTES = 110
SOURCE_SECONDS = 3.5e-7
FACTOR_SECONDS = 4e-8
MAX_SKIPPED_SHARE = 0.05  # of the traces
MAX_MISFIT_RATIO = 0.8  # of the result's misfit over the start's
MAX_MISFIT = 0.15  # the share of the recorded energy that may be left unexplained with no warning
MAX_TIME_MISFIT_PERIODS = 0.25  # by which the picks may be fitted worse than they were by the start


def cost_words(experiment: Experiment, model: Floats, iterations: int, threads: int) -> str:
    """A sentence on the time and the memory that the inversion will take. It is refused if the memory is lacking."""
    hertz = experiment.spectra.hertz
    sources = min(len(distinct_points(ends)[0]) for ends in (experiment.tx, experiment.rx))
    seconds = 0.0
    for numbers, (_, share) in zip(stage_frequencies(len(hertz)), STAGES, strict=True):
        nodes = mesh_for(experiment, model, hertz[numbers[-1]]).grid.size
        rounds = -(-len(numbers) // threads) * (share * iterations + 8)
        seconds += rounds * nodes * (SOURCE_SECONDS * sources + FACTOR_SECONDS * np.sqrt(nodes))
    needed = min(threads, len(hertz)) * nodes * (FACTOR_BYTES * np.log2(nodes) + FIELD_BYTES * sources)
    check_memory(needed, "The full-waveform inversion", "Give fewer --threads, or a panel of less depth")
    time = f"{max(round(seconds, -1), 10):.0f} s" if seconds < 100 else f"{seconds / 60:.0f} minutes"
    return f"This should take about {time}, and {needed / 1e9 + 0.3:.1f} GB of memory."


def start_caution(before: Fit) -> str | None:
    """A warning if the starting model is over half a period out on too many traces."""
    if before.skipped <= MAX_SKIPPED_SHARE:
        return None
    problem = f"The start is over half a period out on {100 * before.skipped:.0f} % of the traces"
    return f"{problem}, so cycles may be skipped. Correct the picks, or give a better --start."


def cautions(before: Fit, after: Fit, worsening_periods: float) -> Iterator[str]:
    """What is doubtful in the result. `worsening_periods` is how much the RMS misfit of the picks has grown."""
    if after.skipped > MAX_SKIPPED_SHARE:
        problem = f"Cycles are skipped: {100 * after.skipped:.0f} % of the modelled traces are over half a period out"
        yield f"{problem}. The model is wrong where their waves pass; trust the tomogram on rays."
    elif start_caution(before):
        problem = f"the start was over half a period out on {100 * before.skipped:.0f} % of the traces"
        yield f"Cycles may be skipped: {problem}. The waveforms now agree, but perhaps on the wrong cycle."
    if after.misfit > MAX_MISFIT_RATIO * before.misfit:
        yield "The waveforms are fitted hardly better than by the start, so this model is no better than that."
    elif after.misfit > MAX_MISFIT:
        problem = f"{100 * after.misfit:.0f} % of the waveforms' energy is not explained"
        yield f"{problem}, so some of the fine structure may stand for antennas, noise or the third dimension."
    if worsening_periods > MAX_TIME_MISFIT_PERIODS:
        yield "The model no longer fits the picks. Either they are of a later wave, or cycles are skipped."

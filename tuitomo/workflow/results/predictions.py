"""What follows from a run: the ground's electrical properties, probabilities, and when each arrival is due."""

import numpy as np

from tuitomo.engine.geostat.ensemble import gaussian_probability_above
from tuitomo.survey.arrays import Floats
from tuitomo.survey.electrical import dielectric_constant, effective_conductivity
from tuitomo.survey.errors import InputError
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.results.runs import Run, velocity_runs


def electrical_maps(run: Run) -> dict[str, Floats]:
    """For radar: the dielectric constant, and with attenuation the effective conductivity in S/m."""
    model = run.tomogram
    if not run.units.radar or run.quantity.name == "conductivity":
        return {}
    if not model.imaged:
        return {"dielectric": dielectric_constant(model.velocity, 0 * model.velocity, 1)}
    kappa = dielectric_constant(model.velocity, model.values, run.record.chosen["frequency"])
    return {"dielectric": kappa, "conductivity": effective_conductivity(model.velocity, model.values)}


def modelled_raw_times(gather: Gather) -> Floats | None:
    """When the latest tomogram of this gather expects each arrival, on the trace's own clock.

    None if there is no tomogram, or the antennas have since been moved.
    """
    for run in reversed(velocity_runs(gather.project)):
        if gather.name in run.record.gathers:
            index = run.record.gathers.index(gather.name)
            rows = slice(sum(run.record.traces[:index]), sum(run.record.traces[: index + 1]))
            then = np.stack([run.observed.tx[rows], run.observed.rx[rows]])
            same = then.shape[1] == len(gather) and np.allclose(then, gather.ray_ends, rtol=0, atol=1e-6)
            return gather.clock.raw(run.modelled[rows]) if same else None
    return None


def probability_above(run: Run, threshold: float) -> Floats:
    """The probability that each cell exceeds the threshold, in SI: from the run's simulations, or else from its sd."""
    if run.ensemble:
        return run.ensemble.probability_above(threshold)
    if run.tomogram.sd is None:
        raise InputError(f"{run.name} has no sd, and so no probabilities", "Invert to the end by cokriging or bayes")
    return gaussian_probability_above(run.tomogram, threshold)

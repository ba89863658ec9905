"""What follows from a run: electrical properties, probabilities of exceedance, and predicted arrival times."""

import numpy as np

from tuitomo.engine.geostat.ensemble import gaussian_probability_above
from tuitomo.engine.petrophysics.electrical import dielectric_constant, effective_conductivity
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.results.runs import Run, velocity_runs


def electrical_maps(run: Run) -> dict[str, Floats]:
    """A radar run's dielectric constant by cell, and for attenuation also the effective conductivity in S/m.

    There are no maps for a seismic run, or for one of conductivity.
    """
    model = run.tomogram
    if not run.units.radar or run.quantity.name == "conductivity":
        return {}
    if "conductivity" in run.arrays:  # from waveforms, whose velocity is that without loss
        return {
            "dielectric": dielectric_constant(model.velocity, 0 * model.velocity, 1),
            "conductivity": run.arrays["conductivity"],
        }
    if not model.imaged:
        return {"dielectric": dielectric_constant(model.velocity, 0 * model.velocity, 1)}
    kappa = dielectric_constant(model.velocity, model.values, run.record.chosen["frequency"])
    return {"dielectric": kappa, "conductivity": effective_conductivity(model.velocity, model.values)}


def modelled_raw_times(gather: Gather) -> Floats | None:
    """Each trace's arrival as the gather's latest tomogram predicts it, in seconds from the first sample.

    It is None if there is no tomogram, or if the antennas have since been moved.
    """
    for run in reversed(velocity_runs(gather.project)):
        if gather.name in run.record.gathers:
            index = run.record.gathers.index(gather.name)
            rows = slice(sum(run.record.traces[:index]), sum(run.record.traces[: index + 1]))
            inverted_ends = np.stack([run.observed.tx[rows], run.observed.rx[rows]])
            unmoved = inverted_ends.shape[1] == len(gather) and np.allclose(
                inverted_ends, gather.ray_ends, rtol=0, atol=1e-6
            )
            return gather.clock.raw(run.modelled[rows]) if unmoved else None
    return None


def probability_above(run: Run, threshold: float) -> Floats:
    """The probability that each cell's value exceeds the threshold, which is in SI.

    It comes from the run's simulations, or else from its posterior sd.
    """
    if run.ensemble:
        return run.ensemble.probability_above(threshold)
    if run.tomogram.sd is None:
        raise InputError(f"{run.name} has no sd, and so no probabilities", "Invert to the end by the default method")
    return gaussian_probability_above(run.tomogram, threshold)

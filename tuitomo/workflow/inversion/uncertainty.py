"""A run's posterior uncertainty: its sd and its conditional simulations, as the arrays that it stores."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from tuitomo.engine.threads import available_threads
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Quantity
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.results.runs import Run

if TYPE_CHECKING:
    from tuitomo.engine.inversion.core.posterior import Posterior


def uncertainty_arrays(
    posterior: "Posterior | None",
    quantity: Quantity,
    settings: InvertSettings,
    progress: Progress,
    defer: Callable[["Posterior"], object] | None,
) -> dict[str, Array]:
    """The posterior sd by cell and any simulations, in SI, under their stored names.

    There are none for a method that has no posterior. If `defer` is given, it receives the posterior, and the
    simulations are left to `add_simulations`.
    """
    if posterior is None:
        return {}
    shape = posterior.fit.model.grid.shape
    slowness = posterior.fit.at.slowness
    with threadpool_limits(settings.threads or available_threads()):  # here dense products take most of the time
        spread = posterior.spread(progress)
        arrays: dict[str, Array] = {"sd": (spread.sd * quantity.from_slowness(slowness) / slowness).reshape(shape)}
        arrays["interval"] = np.sort(quantity.from_slowness(spread.interval), axis=0).reshape(2, *shape)
        if spread.ratio_sd.size:
            arrays["ratio_sd"] = spread.ratio_sd.reshape(shape)
        if settings.simulations and defer:
            defer(posterior)
        elif settings.simulations:
            arrays |= _simulated(posterior, posterior.errors(slice(0, settings.simulations), progress), quantity)
    return arrays


def _simulated(posterior: "Posterior", errors: Floats, quantity: Quantity) -> dict[str, Array]:
    simulated = posterior.simulated(errors)
    shape = posterior.fit.model.grid.shape
    arrays: dict[str, Array] = {
        "realisations": quantity.from_slowness(simulated.slowness).reshape(-1, *shape),
        "deformed": quantity.from_slowness(simulated.deformed).reshape(shape),
        "misfits": simulated.misfits,
        "best": np.array([simulated.best]),
    }
    if simulated.log_ratios.size:
        arrays["ratio_realisations"] = np.exp(simulated.log_ratios).reshape(-1, *shape)
    return arrays


def add_simulations(run: Run, posterior: "Posterior", errors: list[Floats]) -> None:
    """Complete a run whose simulations were deferred. `errors` are the batches from `posterior.errors`."""
    arrays = {**run.arrays, **_simulated(posterior, np.concatenate(errors), run.quantity)}
    record = replace(run.record, data=run.project.arrays.keep(arrays))
    run.project.commit(f"Simulate {run.name}", result=True, runs={run.name: record})

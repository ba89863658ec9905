"""Descending the misfit by L-BFGS, from the low frequencies to the whole band (Bunks and others 1995)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import OptimizeResult, minimize

from tuitomo.engine.fwi.misfit import Experiment, Misfit, Simulator, mesh_for
from tuitomo.engine.petrophysics.electrical import EPSILON_0, SPEED_OF_LIGHT
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats

# For each stage: where its band ends, as a share of the whole band; and its share of the iterations.
STAGES = ((0.2, 0.15), (0.5, 0.35), (1.0, 0.5))
MAX_FREQUENCIES = 6  # in one stage
# A change to the model is smoothed by the sum of Gaussians of these sds, along x and along z, in the stage's shortest
# wavelengths. The widest lets beds, and the mean of the section, change more readily than details.
SMOOTHING_WAVELENGTHS = ((0.15, 0.7, 10.0), (0.06, 0.1, 10.0))
# The objective is the logarithm of the misfit, plus this weight times the total variation, which favours beds with
# sharp edges over ripples. With the logarithm, noisier data are regularised more. Beyond a good misfit the weight falls
# as its root, or a poor fit would lead to a featureless model.
VARIATION_WEIGHT = 1.0
GOOD_MISFIT = 0.01
CONTRASTS = np.array([0.1, 1.0])[:, None, None]  # typical ones, of log slowness and of log loss
VARIATION_FLOOR = 0.2  # contrasts to a wavelength: a gentler slope counts by its square
LOSS_SCALE = 6.0  # the log loss changes so many times as readily as the log slowness
FIRST_STEP = 0.02  # the largest change of log slowness in a stage's first trial
WHITENING = 0.7  # weak frequencies are raised by this power of their weakness
OUTLYING_MISFIT = 4.0  # a trace that has this many times the median misfit counts for half
# The losses that are tried for a uniform start, as 1 / Q at the dominant frequency.
TRIED_LOSSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)
LOSS_OFFSETS = (-0.4, 0, 0.5, 1.5, 4)
AIR_REACH_WAVELENGTHS = 3.0  # a surface that is further than this above the sensors does not matter


@dataclass(frozen=True)
class Step:
    """The model after an iteration of this `stage`, from 1, whose band ends at `hertz`. `misfit` is from 0 to 1."""

    model: Floats
    stage: int
    hertz: float
    misfit: float


def stage_frequencies(count: int) -> list[list[int]]:
    """For each stage, the numbers of its frequencies among so many."""
    tops = (max(round(share * (count - 1)), 1) for share, _ in STAGES)
    return [np.unique(np.linspace(0, top, MAX_FREQUENCIES).round().astype(int)).tolist() for top in tops]


def misfit_of(experiment: Experiment, model: Floats, numbers: list[int], workers: Workers) -> Misfit:
    """The misfit at these frequencies. For sound, each modelled trace is given the recorded one's amplitude."""
    spectra = experiment.spectra
    simulator = Simulator(experiment, mesh_for(experiment, model, spectra.hertz[numbers[-1]]))
    strength = np.sqrt(np.mean(np.abs(spectra.values * spectra.weights) ** 2, axis=1))
    weights = np.outer(strength**-WHITENING, spectra.weights)
    misfit = Misfit(simulator, numbers, weights, np.ones(len(spectra.pick)), workers)
    if experiment.radar:
        return misfit
    modelled = np.array(workers.map(lambda number: simulator.solve(model, number).values, numbers))
    modelled /= np.median(np.abs(modelled), axis=1, keepdims=True)
    recorded = spectra.values[numbers] / strength[numbers, None]
    return replace(misfit, gains=np.linalg.norm(recorded, axis=0) / np.linalg.norm(modelled, axis=0))


def starting_point(experiment: Experiment, slowness: Floats, workers: Workers) -> tuple[Experiment, Floats]:
    """The experiment, with air only if that fits better; and this slowness, with the uniform loss that fits best."""
    spectra = experiment.spectra
    numbers = stage_frequencies(len(spectra.hertz))[1]
    typical = float(np.median(slowness))
    scale = 2 * np.pi / spectra.period * EPSILON_0 * (SPEED_OF_LIGHT * typical) ** 2 if experiment.radar else 1.0
    models = [np.log([slowness, np.full_like(slowness, scale * loss)]) for loss in TRIED_LOSSES]
    without_air = replace(experiment, surface=np.inf)
    if not experiment.radar:
        return without_air, models[0]

    misfit = misfit_of(without_air, models[0], numbers, workers)
    model, by_trace = _best_by_amplitudes(misfit, models)
    height = experiment.surface - max(experiment.tx[:, 1].max(), experiment.rx[:, 1].max())
    if height < AIR_REACH_WAVELENGTHS * spectra.period / typical:
        misfit = misfit_of(experiment, model, numbers, workers)
        if misfit.relative(misfit.predict(model)[0]).sum() < by_trace.sum():
            return experiment, model
    return without_air, model


def _best_by_amplitudes(misfit: Misfit, models: list[Floats]) -> tuple[Floats, Floats]:
    """The model whose traces have the most nearly right amplitudes, and its misfit by trace."""
    predicted = [misfit.predict(model)[0] for model in models]
    best = int(np.argmin([misfit.of_amplitudes(one) for one in predicted]))
    return models[best], misfit.relative(predicted[best])


def invert_waveforms(
    experiment: Experiment, model: Floats, iterations: int, workers: Workers, show: Callable[[Step], object]
) -> Floats:
    """Improve the model over about so many iterations, and return it. `show` is given each one's."""
    spectra = experiment.spectra
    for stage, (numbers, (_, share)) in enumerate(zip(stage_frequencies(len(spectra.hertz)), STAGES, strict=True), 1):
        misfit = misfit_of(experiment, model, numbers, workers)
        model, by_trace = _with_best_mean_loss(misfit, model, LOSS_OFFSETS if experiment.radar and stage > 1 else (0,))
        misfit = replace(
            misfit, weights=misfit.weights / np.sqrt(1 + by_trace / (OUTLYING_MISFIT * np.median(by_trace)))
        )
        step = Step(model, stage, float(spectra.hertz[numbers[-1]]), float(by_trace.sum()))
        model = _descend(misfit, step, max(round(share * iterations), 1), show)
    return model


def _with_best_mean_loss(misfit: Misfit, model: Floats, offsets: tuple[float, ...]) -> tuple[Floats, Floats]:
    """The model with one of these multiples of its median loss added to each cell, and its misfit by trace.

    The source's strength is free, so the data hold the mean loss only weakly, and descent would be slow to find it.
    """
    loss = np.exp(model[1])
    tried = [np.array([model[0], np.log(np.maximum(loss + one * np.median(loss), loss / 4))]) for one in offsets]
    return _best_by_amplitudes(misfit, tried)


def _descend(misfit: Misfit, start: Step, iterations: int, show: Callable[[Step], object]) -> Floats:
    """Run one stage. Its unknowns are the change to the model before that is smoothed."""
    experiment = misfit.simulator.experiment
    grid = experiment.grid
    wavelength = 1 / (start.hertz * float(np.exp(np.median(start.model[0]))))
    shortest = wavelength * start.hertz / experiment.spectra.hertz[-1]
    along_x, along_z = (
        _smoothing(count, np.multiply(shares, wavelength / size))
        for shares, size, count in zip(SMOOTHING_WAVELENGTHS, grid.steps, grid.shape, strict=True)
    )
    weight = VARIATION_WEIGHT * min(np.sqrt(GOOD_MISFIT / start.misfit), 1)
    scales = np.array([1, LOSS_SCALE * experiment.radar])[:, None, None]
    least = -np.log(SPEED_OF_LIGHT)

    def model_of(unknowns: Floats) -> Floats:
        model = start.model + scales * (along_x @ unknowns.reshape(start.model.shape) @ along_z.T)
        model[0] = np.maximum(model[0], least)
        return np.asarray(model)

    def objective(unknowns: Floats) -> tuple[float, Floats]:
        model = model_of(unknowns)
        latest[0], gradient = misfit.with_gradient(model)
        variation, slope = _total_variation(model / CONTRASTS, np.divide(shortest, grid.steps))
        gradient = gradient / latest[0] + weight * slope / CONTRASTS
        return np.log(latest[0]) + weight * variation, np.ravel(scales * (along_x.T @ gradient @ along_z))

    # L-BFGS first tries a step of unit length, so the scales are set to make that a small change.
    latest = [1.0]  # the misfit of the model that was last tried
    zero = np.zeros(start.model.size)
    direction = objective(zero)[1]
    change = np.abs(model_of(direction / (np.linalg.norm(direction) or 1)) - start.model)
    scales = scales * FIRST_STEP / (max(change[0].max(), change[1].max() / LOSS_SCALE) or 1)

    def report(intermediate_result: OptimizeResult) -> None:
        show(replace(start, model=model_of(intermediate_result.x), misfit=latest[0]))

    limits = {"maxiter": iterations, "maxfun": 2 * iterations + 5, "ftol": 1e-4, "gtol": 0, "maxcor": 20}
    return model_of(minimize(objective, zero, jac=True, method="L-BFGS-B", callback=report, options=limits).x)


def _smoothing(count: int, widths: Floats) -> Floats:
    """The matrix that smooths so many cells by a Gaussian of each of these sds, in cells, and adds the results."""
    return np.asarray(sum(gaussian_filter1d(np.eye(count), min(width, count), axis=0) for width in widths))


def _total_variation(fields: Floats, cells_per_wavelength: Floats) -> tuple[float, Floats]:
    """The mean steepness of (2, nx, nz) fields, in their own units to a wavelength, and its derivative by them."""
    per_x, per_z = cells_per_wavelength
    along_x = per_x * np.diff(fields, axis=1, append=fields[:, -1:])
    along_z = per_z * np.diff(fields, axis=2, append=fields[:, :, -1:])
    steepness = np.sqrt(along_x**2 + along_z**2 + VARIATION_FLOOR**2)
    slope = per_x * np.diff(along_x / steepness, axis=1, prepend=0) + per_z * np.diff(
        along_z / steepness, axis=2, prepend=0
    )
    return float(steepness.sum() / fields[0].size), -slope / fields[0].size

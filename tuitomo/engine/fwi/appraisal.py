"""How well a model explains the recorded traces, one by one."""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.fwi.helmholtz import Complex
from tuitomo.engine.fwi.misfit import Experiment
from tuitomo.engine.fwi.stages import misfit_of
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, Mask

TRIED_LAGS = np.linspace(-1.5, 1.5, 73)  # in periods
MIN_CLEAR_SNR = 5.0


@dataclass(frozen=True)
class Fit:
    """The modelled spectra over the whole band, as (frequencies, traces), with the sources' as (frequencies, groups).

    For each trace, `correlation` is that of the modelled with the recorded one, from -1 to 1. `lag` is the shift, in
    periods, that would bring them closest. `misfit` is the share of the weighted energy that is not explained.
    `clear` marks the traces that stand so far above their noise that their lag means something.
    """

    modelled: Complex
    sources: Complex
    correlation: Floats
    lag: Floats
    misfit: float
    clear: Mask

    @property
    def skipped(self) -> float:
        """The share of the clear traces that are out of step by over half a period, and so on the wrong cycle."""
        return float(np.sum(np.abs(self.lag[self.clear]) > 0.5) / max(self.clear.sum(), 1))


def fit_of(experiment: Experiment, model: Floats, workers: Workers) -> Fit:
    """Model the traces at every frequency, and compare them with the recorded ones."""
    spectra = experiment.spectra
    misfit = misfit_of(experiment, model, list(range(len(spectra.hertz))), workers)
    modelled, sources = misfit.predict(model)
    norms = np.linalg.norm(modelled, axis=0) * np.linalg.norm(spectra.values, axis=0)
    cross = spectra.values * modelled.conj() / np.where(norms > 0, norms, 1)
    shifted = (np.exp(2j * np.pi * np.outer(TRIED_LAGS * spectra.period, spectra.hertz)) @ cross).real
    lag = TRIED_LAGS[shifted.argmax(axis=0)]
    clear = spectra.amplitude > MIN_CLEAR_SNR * spectra.noise
    return Fit(modelled, sources, cross.sum(axis=0).real, lag, float(misfit.relative(modelled).sum()), clear)

"""How well a model explains the recorded traces, one by one, and the picks."""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.fwi.misfit import PickData, TraceData
from tuitomo.engine.fwi.simulator import Simulator
from tuitomo.engine.fwi.unknowns import Unknowns
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Complex, Floats, Mask

TRIED_LAGS = np.linspace(-1.5, 1.5, 73)  # in periods
MIN_CLEAR_SNR = 5.0


@dataclass(frozen=True)
class Fit:
    """The modelled spectra over the whole band, as (frequencies, traces), with the sources' as (frequencies, groups).

    For each trace, `correlation` is that of the modelled with the recorded one, from -1 to 1. `lag` is the shift, in
    periods, that would bring them closest. `misfit` is the share of the weighted energy that is not explained.
    `clear` marks the traces that stand so far above their noise that their lag means something.

    `late` is each pick less its modelled time, which includes the `delays` of the antennas and stations, in seconds.
    """

    modelled: Complex
    sources: Complex
    correlation: Floats
    lag: Floats
    misfit: float
    clear: Mask
    late: Floats
    delays: Floats

    @property
    def skipped(self) -> float:
        """The share of the clear traces that are out of step by over half a period, and so on the wrong cycle."""
        return float(np.sum(np.abs(self.lag[self.clear]) > 0.5) / max(self.clear.sum(), 1))


def fit_of(unknowns: Unknowns, vector: Floats, workers: Workers) -> Fit:
    """Model the traces at every frequency, and compare them with the recorded ones."""
    spectra = unknowns.experiment.spectra
    numbers = list(range(len(spectra.hertz)))
    values = np.array([one.values for one in Simulator(unknowns, vector, numbers, workers).model(vector)])
    data = TraceData(unknowns.experiment, numbers, values)
    modelled = data.predicted
    norms = np.linalg.norm(modelled, axis=0) * np.linalg.norm(spectra.values, axis=0)
    cross = spectra.values * modelled.conj() / np.where(norms > 0, norms, 1)
    shifted = (np.exp(2j * np.pi * np.outer(TRIED_LAGS * spectra.period, spectra.hertz)) @ cross).real
    lag = TRIED_LAGS[shifted.argmax(axis=0)]
    clear = spectra.amplitude > MIN_CLEAR_SNR * spectra.noise
    timed = PickData(unknowns).timed(vector)
    return Fit(modelled, data.sources, cross.sum(axis=0).real, lag, data.unexplained, clear, timed.late, timed.delays)

"""The first lobe, SNR and onset of every trace of a gather, each read without help from its neighbours.

The `auto` and `xcorr` pickers both start from these. The constants were chosen by trial.
"""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.picking.onset import (
    FLANK_HEIGHT_FRACTIONS,
    ONSET_HEIGHT_FRACTION,
    PERIOD,
    Lobe,
    NormalisedTraces,
    Toe,
)
from tuitomo.engine.picking.traces import Traces
from tuitomo.survey.arrays import Floats

# A first lobe this many noise sds high can be trusted with no neighbour: its flank's low mark is at two sds.
MIN_CLEAR_SNR = 10.0
# The toe is measured on the best one in four of the clear traces, where noise hides least of it.
CLEAR_TRACES_PER_TOE_TRACE = 4
# It is measured on at least this many, where there are as many lobes, so that the stack lowers the noise.
MIN_TOE_TRACES = 8
# In normalised samples. Noise can steepen a flank, and a shorter rise time would make its onset seem too precise.
MIN_RISE_TIME_SAMPLES = PERIOD / 16


@dataclass(frozen=True)
class FirstLobes:
    """What each trace of a gather shows when it is read alone. Times are in normalised samples."""

    normalised: NormalisedTraces
    dt: float  # seconds per normalised sample
    lobes: dict[int, Lobe]  # by trace, for those that have one
    snr: Floats  # each lobe's height in noise sds; 0 where there is none
    onset: Floats  # NaN where there is no lobe
    toe: Toe
    lead: float  # rise times by which an onset precedes its flank, as in `Toe`

    @classmethod
    def read(cls, traces: Traces) -> "FirstLobes":
        """Find each live trace's first lobe, and carry its flank down the gather's toe to an onset."""
        normalised = NormalisedTraces.of(traces.values, traces.period)
        lobes = {}
        snr = np.zeros(len(traces))
        for trace, near in enumerate(normalised.rough_onsets()):
            lobe, lobe_snr = normalised.first_lobe(trace, near)
            if lobe and traces.live[trace] and normalised.swings_back(trace, lobe):
                lobes[trace] = lobe
                snr[trace] = lobe_snr

        toe_count = max(np.count_nonzero(snr >= MIN_CLEAR_SNR) // CLEAR_TRACES_PER_TOE_TRACE, MIN_TOE_TRACES)
        clearest = np.argsort(-snr)[: min(toe_count, len(lobes))]
        toe = Toe.measure(traces.values[clearest], [lobes[trace] for trace in clearest], normalised.step)
        lead = toe.lead_at(ONSET_HEIGHT_FRACTION)

        onset = np.full(len(traces), np.nan)
        onset[list(lobes)] = [lobe.onset(lead) for lobe in lobes.values()]
        return cls(normalised, normalised.step * traces.dt, lobes, snr, onset, toe, lead)

    def flank_variance(self, lobe: Lobe, snr: float) -> float:
        """Return the variance, in normalised samples squared, of an onset read from a lobe `snr` noise sds high.

        Noise moves each of the flank's two marks by its sd over the slope. The onset is extrapolated
        from them with the weights 1 + lead and -lead.
        """
        low, high = FLANK_HEIGHT_FRACTIONS
        full_rise_time = max(lobe.rise_time, MIN_RISE_TIME_SAMPLES) / (high - low)  # the whole height, at this slope
        return float((full_rise_time / snr) ** 2 * ((1 + self.lead) ** 2 + self.lead**2))

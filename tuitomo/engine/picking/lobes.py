"""What each trace of a gather shows when it is read alone."""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.picking.onset import FLANK, FOOT, PERIOD, Lobe, NormalisedTraces, Toe
from tuitomo.engine.picking.traces import Traces
from tuitomo.survey.arrays import Floats

CLEAR = 10.0  # noise sds: a first lobe this high can be trusted with no neighbour


@dataclass(frozen=True)
class FirstLobes:
    scaled: NormalisedTraces
    seconds: float  # in one scaled sample
    lobes: dict[int, Lobe]
    snr: Floats  # each lobe's height in noise sds; 0 where there is none
    onset: Floats  # NaN where there is no lobe
    toe: Toe
    lead: float  # of the onset before the flank, as in `Toe`

    @classmethod
    def read(cls, traces: Traces) -> "FirstLobes":
        scaled = NormalisedTraces.of(traces.values, traces.period)
        lobes = {}
        snr = np.zeros(len(traces))
        onset = np.full(len(traces), np.nan)
        for trace, near in enumerate(scaled.rough_onsets()):
            lobe, height = scaled.first_lobe(trace, near)
            if lobe and traces.live[trace] and scaled.swings_back(trace, lobe):
                lobes[trace] = lobe
                snr[trace] = height
        clearest = np.argsort(-snr)[: min(max(np.count_nonzero(snr >= CLEAR) // 4, 8), len(lobes))]
        toe = Toe.measure(traces.values[clearest], [lobes[trace] for trace in clearest], scaled.step)
        lead = toe.lead_at(FOOT)
        onset[list(lobes)] = [lobe.onset(lead) for lobe in lobes.values()]
        return cls(scaled, scaled.step * traces.dt, lobes, snr, onset, toe, lead)

    def flank_variance(self, lobe: Lobe, snr: float) -> float:
        """Of an onset read from a lobe this many noise sds high."""
        rise = max(lobe.high - lobe.low, PERIOD / 16) / (FLANK[1] - FLANK[0])  # for the whole height, at this slope
        return float((rise / snr) ** 2 * ((1 + self.lead) ** 2 + self.lead**2))

"""The `auto` picker's matched filter, which finds a known waveform (a template) in a noisy trace.

Times are in normalised samples, `PERIOD` to a dominant period. The thresholds were chosen by trial.
"""

from typing import NamedTuple

import numpy as np

from tuitomo.engine.picking.onset import PERIOD, NormalisedTraces
from tuitomo.survey.arrays import Floats, robust_sd

# The least output of the matched filter, in its own noise sds. A lower limit would let more noise be picked.
MIN_MATCH_SNR = 4.5
# The least correlation with the template, which leaves room for noise and for a changing waveform.
MIN_CORRELATION = 0.7
# With the template turned over it must be higher, since that is also how a skipped half cycle looks.
MIN_REVERSED_CORRELATION = 0.85
# The gain of the matched filter on noise that is just like the wave, which is the worst case.
MAX_NOISE_GAIN = (PERIOD / 2) ** 0.5

# The matched window: the quiet half period before the onset, and the first cycle, whose end is tapered.
PRE_ONSET_SAMPLES = PERIOD // 2
POST_ONSET_SAMPLES = PERIOD
WINDOW = np.arange(-PRE_ONSET_SAMPLES, POST_ONSET_SAMPLES)
TAPER = np.clip((POST_ONSET_SAMPLES - WINDOW) / (PERIOD / 3), 0, 1)
# The search goes this far beyond the expected times: under half a period, so that no cycle is skipped.
SEARCH_MARGIN_SAMPLES = PERIOD // 3


class Match(NamedTuple):
    """Where a template was found in a trace, and how well it fits."""

    time: float  # of the onset
    correlation: float  # negative where the trace is reversed against the template
    snr: float  # the matched filter's output, in its noise sds


def cut_shape(normalised: NormalisedTraces, trace: int, onset: float) -> Floats:
    """Return a trace's tapered first cycle, about its baseline, at the times `onset + WINDOW`."""
    values = normalised.values[trace]
    baseline = normalised.background(trace, onset)[0]
    return np.asarray((np.interp(onset + WINDOW, np.arange(len(values)), values) - baseline) * TAPER)


def stack_shapes(shapes: Floats, weights: Floats) -> Floats:
    """Return the weighted stack of the rows, of unit norm, with any row turned over that opposes the weightiest."""
    stack = (weights * np.sign(shapes @ shapes[np.argmax(weights)])) @ shapes
    return np.asarray(stack / max(np.linalg.norm(stack), 1e-300))


def match(normalised: NormalisedTraces, trace: int, template: Floats, earliest: float, latest: float) -> Match | None:
    """Return the onset, between two expected times or near them, at which a trace correlates best with a template.

    The template has unit norm and covers `WINDOW`. The result is None if the best time is at an end
    of the search or before the trace begins, or if its correlation or its SNR is too low.
    """
    times = np.arange(round(earliest) - SEARCH_MARGIN_SAMPLES, round(latest) + SEARCH_MARGIN_SAMPLES + 1)
    values = normalised.values[trace]
    baseline, noise = normalised.background(trace, times[0])
    span = values.take(np.arange(times[0] - PRE_ONSET_SAMPLES, times[-1] + POST_ONSET_SAMPLES), mode="clip") - baseline
    output = np.correlate(span, template * TAPER)
    correlation = output / np.sqrt(np.correlate(span**2, TAPER**2) + 1e-300)

    # A reversed match, and one outside the expected times, each pay a penalty.
    outside = (times - np.minimum(np.maximum(times, earliest), latest)) / SEARCH_MARGIN_SAMPLES
    best = int(np.argmax(np.abs(correlation) - 0.15 * (correlation < 0) - 0.1 * outside**2))
    if best in (0, len(times) - 1) or times[best] < -PERIOD / 8:
        return None
    if -MIN_REVERSED_CORRELATION < correlation[best] < MIN_CORRELATION:
        return None

    snr = abs(output[best]) / (noise * MAX_NOISE_GAIN)
    if snr < 5 * MIN_MATCH_SNR:  # only then does the noise's true colour matter
        snr = abs(output[best]) / _output_noise(values, template, noise)
    if snr < MIN_MATCH_SNR:
        return None

    # A parabola through the three best correlations places the peak between samples.
    before, at, after = np.abs(correlation[best - 1 : best + 2])
    shift = min(max((before - after) / min(2 * (before - 2 * at + after), -1e-12), -1), 1)
    return Match(times[best] + shift, correlation[best], snr)


def _output_noise(values: Floats, template: Floats, noise: float) -> float:
    """Return the sd that noise alone gives the matched filter, whatever the noise's colour."""
    if len(values) < 4 * len(template):
        return float(noise * np.sqrt(PERIOD / 4))
    whole_trace_sd = robust_sd(np.correlate(values, (template - template.mean()) * TAPER)[::4])
    # A long coda inflates that figure; it cannot truly exceed that of noise just like the wave.
    return float(np.clip(whole_trace_sd, noise, noise * MAX_NOISE_GAIN))

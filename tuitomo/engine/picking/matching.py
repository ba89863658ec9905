"""Finding a known waveform in a noisy trace. Traces are `NormalisedTraces`, so times are in 1/`PERIOD` periods."""

from typing import NamedTuple

import numpy as np

from tuitomo.engine.picking.onset import PERIOD, NormalisedTraces
from tuitomo.survey.arrays import Floats, robust_sd

DETECTED = 4.5  # noise sds of the matched filter's output
ALIKE = 0.7  # the least correlation with the template
REVERSED = 0.85  # and with the template turned over, which is also how a skipped half cycle looks
WAVE_LIKE = (PERIOD / 2) ** 0.5  # the gain of the matched filter on noise that is just like the wave
# the matched window about the onset, and its search
LEAD = PERIOD // 2
TAIL = PERIOD
REACH = PERIOD // 3
WINDOW = np.arange(-LEAD, TAIL)
TAPER = np.clip((TAIL - WINDOW) / (PERIOD / 3), 0, 1)


class Match(NamedTuple):
    time: float
    correlation: float  # negative where the trace is reversed against the template
    detection: float  # noise sds


def cut_shape(scaled: NormalisedTraces, trace: int, onset: float) -> Floats:
    """The tapered first cycle, about its baseline."""
    values = scaled.values[trace]
    return np.asarray(
        (np.interp(onset + WINDOW, np.arange(len(values)), values) - scaled.background(trace, onset)[0]) * TAPER
    )


def stack_shapes(shapes: Floats, weights: Floats) -> Floats:
    """The unit-length weighted mean, with any shape turned over that opposes the weightiest."""
    stack = (weights * np.sign(shapes @ shapes[np.argmax(weights)])) @ shapes
    return np.asarray(stack / max(np.linalg.norm(stack), 1e-300))


def match(scaled: NormalisedTraces, trace: int, template: Floats, earliest: float, latest: float) -> Match | None:
    """The onset, between two expected times or near them, at which the trace is most like the template."""
    times = np.arange(round(earliest) - REACH, round(latest) + REACH + 1)
    values = scaled.values[trace]
    baseline, noise = scaled.background(trace, times[0])
    span = values.take(np.arange(times[0] - LEAD, times[-1] + TAIL), mode="clip") - baseline
    output = np.correlate(span, template * TAPER)
    correlation = output / np.sqrt(np.correlate(span**2, TAPER**2) + 1e-300)
    astray = (times - np.minimum(np.maximum(times, earliest), latest)) / REACH
    best = int(np.argmax(np.abs(correlation) - 0.15 * (correlation < 0) - 0.1 * astray**2))
    if best in (0, len(times) - 1) or times[best] < -PERIOD / 8 or -REVERSED < correlation[best] < ALIKE:
        return None
    detection = abs(output[best]) / (noise * WAVE_LIKE)
    if detection < 5 * DETECTED:  # only then does the noise's true colour matter
        detection = abs(output[best]) / _output_noise(values, template, noise)
    if detection < DETECTED:
        return None
    before, at, after = np.abs(correlation[best - 1 : best + 2])
    shift = min(max((before - after) / min(2 * (before - 2 * at + after), -1e-12), -1), 1)
    return Match(times[best] + shift, correlation[best], detection)


def _output_noise(values: Floats, template: Floats, noise: float) -> float:
    """The sd that noise alone gives the matched filter, whatever the noise's colour."""
    if len(values) < 4 * len(template):
        return float(noise * np.sqrt(PERIOD / 4))
    whole = robust_sd(np.correlate(values, (template - template.mean()) * TAPER)[::4])
    # A long coda inflates that figure; it cannot truly exceed that of noise just like the wave.
    return float(np.clip(whole, noise, noise * WAVE_LIKE))

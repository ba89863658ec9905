"""Checks of the waveforms: dead, clipped, truncated, low-SNR and reversed-polarity traces.

Values with no stated derivation were chosen by trial.
"""

from collections.abc import Generator, Iterator

import numpy as np

from tuitomo.engine.picking.traces import PERIOD, Traces, levelled
from tuitomo.engine.qc.qc_input import MIN_STRONG_SNR, QcInput
from tuitomo.engine.signal.filters import resample
from tuitomo.engine.trend import fit_trend
from tuitomo.survey.arrays import Floats, Mask, median_of_known
from tuitomo.survey.findings import Finding, name_traces

# The SNR that noise alone does not reach.
MAX_NOISE_SNR = 5.0
# With arrivals on a smaller fraction of its live traces, a gather fails, and has too few to compare.
MIN_PICKED_FRACTION = 0.05

# A channel is dead if it shows no more than that in this fraction of the shots. A burst may make up the rest.
MIN_SILENT_FRACTION = 0.9

# The gather's noise is a low quantile of the traces' mean change per sample, since most also hold signal.
NOISE_LEVEL_QUANTILE = 0.1
# A dead trace has at most this fraction of it: far less than noise varies between working channels.
MAX_DEAD_LEVEL_FRACTION = 0.02

# A sample is at the crest within this fraction of the trace's range. A sine stays there for 3 % of a period.
CREST_MARGIN_FRACTION = 0.002
# A clipped trace has samples there for about an eighth of a period, four times as long.
MIN_CLIPPED_PERIODS = 0.12
# It also has at least this many, since two or three can straddle a coarsely sampled crest.
MIN_CLIPPED_SAMPLES = 4
# Samples within this fraction of the margin are equal to the crest, but for rounding.
EQUAL_SAMPLE_MARGINS = 1e-3
# Noise makes a few samples nearly equal by chance, so it takes this many of those to count as one equal sample.
NEAR_SAMPLES_PER_EQUAL_SAMPLE = 1.5
# An extreme within this many margins of zero is the baseline of a one-sided trace, and no crest.
MIN_CREST_HEIGHT_MARGINS = 5
# Integer samples that span fewer counts have flat crests from quantisation alone.
MIN_RANGE_COUNTS = 60

# An arrival is cut off with less than this after it, which is its first cycle.
MIN_PERIODS_AFTER_ONSET = 1
# It is also cut off with less than this before it, which leaves no baseline to pick against.
MIN_PERIODS_BEFORE_ONSET = 1 / 8
# Arrivals are still strong at an end of the recording if some are picked this near it. The end needs
# more room than the start, since a pick needs the cycles that follow it.
NEAR_END_PERIODS = 4
NEAR_START_PERIODS = 1
# This many traces must be cut off, and this many strong near that end, since one may be a mispick.
MIN_TRUNCATED_TRACES = 2

# A trace with no pick is given about the SNR of noise alone, whatever later waves it holds.
UNPICKED_SNR = 2.0
# The fading of SNR is followed in bins of distance: enough traces in each for a median, and few enough to be quick.
MIN_TRACES_PER_DISTANCE_BIN = 12
MAX_DISTANCE_BINS = 60
# Nothing tells how fast it fades beyond the last bin's median distance. The excess over 1 allows for rounding.
MAX_DISTANCE_OVER_LAST_BIN = 1.001
# An arrival is lost in noise only if its SNR is this many times below that expected, as the two always scatter.
MIN_SNR_SHORTFALL_RATIO = 3
# An unpicked trace is garbled, as by interference, where the expected SNR is so high that the picker cannot
# have missed it, and its own is off by this factor either way.
MIN_GARBLED_EXPECTED_SNR = 2 * MIN_STRONG_SNR
MIN_GARBLED_SNR_RATIO = 2

# Polarity is read only above this SNR, where a pick is unlikely to have skipped a lobe.
MIN_POLARITY_SNR = 0.75 * MIN_STRONG_SNR
# It is read over two cycles and the quiet before them, at lags that reach the next lobe, in 1 / `PERIOD` of a period.
POLARITY_WINDOW = np.arange(-PERIOD, 2 * PERIOD, 2)
POLARITY_LAGS = np.arange(-3 * PERIOD // 4, 3 * PERIOD // 4 + 1)
# A trace that correlates less with its neighbours' waveform has another shape, and so no polarity to compare.
MIN_POLARITY_CORRELATION = 0.8
# A pick on the next lobe also seems reversed. So the trace must be this many times as unlike them in its own sign.
MIN_UNLIKENESS_RATIO = 2.0
# A trace is judged only against this many clear neighbours, so that one or two cannot decide.
MIN_POLARITY_NEIGHBOURS = 4
# Their mean waveform must keep this share of their size, a majority of 65 %. Where they are split, none is reversed.
MIN_MEAN_NEIGHBOUR_POLARITY = 0.3


def check_waveforms(inputs: QcInput, excused: Mask) -> Iterator[Finding]:
    """Yield the `dead`, `clipped`, `truncated-window`, `low-snr` and `reversed-polarity` findings of a gather.

    `excused` marks traces whose picks are in doubt for another reason, and so say nothing of SNR or
    polarity. A table of times has none of these findings.
    """
    traces = inputs.traces
    snr = inputs.snr
    if traces is None or snr is None:
        return

    on_dead_channels = yield from _check_channels(inputs)
    dead = find_dead(traces)
    remedies = ("check the cable and shoot it again", "check the cable and the trigger")
    yield from inputs.findings_by_station(
        "dead", dead & ~on_dead_channels, ~on_dead_channels, "nothing was recorded", remedies
    )
    dead |= on_dead_channels

    if np.count_nonzero(inputs.picked) < max(MIN_PICKED_FRACTION * np.count_nonzero(~dead), 1):
        if not dead.all():
            message = "Almost no trace shows an arrival; check the batteries and the time window, or stack more."
            yield Finding("low-snr", message, tuple(np.flatnonzero(~dead).tolist()), severity="fail")
        return

    clipped = find_clipped(traces) & inputs.picked & (snr >= MIN_STRONG_SNR)
    remedy = "times are sound, but lower the gain if amplitudes are wanted"
    yield from inputs.findings_by_station("clipped", clipped, inputs.picked, "the wave is clipped", (remedy, remedy))

    cut_off = yield from _check_truncation(inputs, traces, snr)
    yield from _check_snr(inputs, snr, dead | cut_off, excused)
    yield from _check_polarity(inputs, traces, snr, excused)


def _check_channels(inputs: QcInput) -> Generator[Finding, None, Mask]:
    """Report the channels of a seismograph that show no wave while those beside them do, and return their traces."""
    if inputs.channels is None or inputs.recorded is None:
        return np.zeros(len(inputs.table), bool)
    snr = inputs.recorded.snr * inputs.recorded.live
    numbers, channel, shots = np.unique(inputs.channels, return_inverse=True, return_counts=True)
    silent = np.bincount(channel, snr < MAX_NOISE_SNR) > MIN_SILENT_FRACTION * shots
    clear = np.bincount(channel, snr >= MIN_STRONG_SNR) > 0
    # Waves also fade toward the ends of a spread. So a clear channel must lie on each side, or next to one at an end.
    between = np.logical_or.accumulate(clear) & np.logical_or.accumulate(clear[::-1])[::-1]
    between[[0, -1]] = clear[1:2].any(), clear[-2:-1].any()
    dead = numbers[silent & between & (shots > 1)]
    on_dead = np.isin(inputs.channels, dead)
    if len(dead):
        named = name_traces(dead - 1, len(dead)).replace("trace", "Channel")
        traces = np.flatnonzero(on_dead)
        message = f"{named} ({name_traces(traces)}): dead, with no wave in any shot; check the sensor and its take-out."
        yield inputs.finding("dead", traces, message)
    return on_dead


def find_dead(traces: Traces) -> Mask:
    """Return which traces are flat, or vary far less from sample to sample than the noise of the others."""
    level = np.abs(np.diff(traces.values, axis=1)).mean(axis=1)
    if not level.any():
        return np.asarray(level == 0)
    return np.asarray(level <= MAX_DEAD_LEVEL_FRACTION * np.quantile(level[level > 0], NOISE_LEVEL_QUANTILE))


def find_clipped(traces: Traces) -> Mask:
    """Return which traces stay at their highest or their lowest value for much longer than a wave's crest can."""
    values = traces.values
    margin = CREST_MARGIN_FRACTION * np.ptp(values, axis=1, keepdims=True)
    # (2, traces, samples): how far each sample is from the trace's maximum, and from its minimum.
    from_crest = np.array([values.max(axis=1, keepdims=True) - values, values - values.min(axis=1, keepdims=True)])
    equal_count = (from_crest <= EQUAL_SAMPLE_MARGINS * margin).sum(axis=2)
    near_count = (from_crest <= margin).sum(axis=2)
    crest_length = np.maximum(equal_count, near_count / NEAR_SAMPLES_PER_EQUAL_SAMPLE).max(axis=0)
    flat_topped = crest_length >= max(MIN_CLIPPED_SAMPLES, MIN_CLIPPED_PERIODS * traces.period)

    one_sided = np.minimum(values.max(axis=1), -values.min(axis=1)) < MIN_CREST_HEIGHT_MARGINS * margin[:, 0]
    is_integer = traces.samples.dtype.kind in "iu"
    quantised = np.ptp(traces.samples.astype(float), axis=1) < MIN_RANGE_COUNTS if is_integer else False
    return np.asarray(flat_topped & ~one_sided & ~np.asarray(quantised))


def _check_truncation(inputs: QcInput, traces: Traces, snr: Floats) -> Generator[Finding, None, Mask]:
    """Report arrivals that the window cuts off while they are still strong; return all that it cuts off."""
    raw_time = traces.picks.time
    period = traces.period * traces.dt
    end = traces.samples.shape[1] * traces.dt

    # An unpicked trace's arrival is due on the time-distance line, plus its neighbours' residual from it.
    trend = fit_trend(inputs.table.distance[inputs.picked], raw_time[inputs.picked]).at(inputs.table.distance)
    predicted = trend + np.nan_to_num(median_of_known((raw_time - trend)[inputs.neighbours]))
    due = np.where(inputs.picked, raw_time, predicted)
    late = due > end - MIN_PERIODS_AFTER_ONSET * period
    early = due < MIN_PERIODS_BEFORE_ONSET * period

    for cut, near, remedy in (
        (late, raw_time > end - NEAR_END_PERIODS * period, "lengthen the time window"),
        (early, raw_time < NEAR_START_PERIODS * period, "start the window earlier"),
    ):
        still_strong = near & (snr > MAX_NOISE_SNR)
        if np.count_nonzero(cut) >= MIN_TRUNCATED_TRACES and np.count_nonzero(still_strong) >= MIN_TRUNCATED_TRACES:
            chosen = np.flatnonzero(cut)
            message = f"{name_traces(chosen).capitalize()}: the arrival falls outside the recording; {remedy}."
            yield inputs.finding("truncated-window", chosen, message)
    return np.asarray(late | early)


def _check_snr(inputs: QcInput, snr: Floats, excluded: Mask, excused: Mask) -> Iterator[Finding]:
    """Report traces on which noise hides an arrival that should be strong. The `excluded` ones are not judged."""
    expected = _expected_snr(inputs, snr, excluded)
    judged = (expected >= MIN_STRONG_SNR) & ~excluded

    buried = snr < np.minimum(MAX_NOISE_SNR, expected / MIN_SNR_SHORTFALL_RATIO)
    unexpected = np.abs(np.log(np.maximum(snr, 1) / np.maximum(expected, 1))) > np.log(MIN_GARBLED_SNR_RATIO)
    garbled = ~inputs.picked & ~excused & (expected >= MIN_GARBLED_EXPECTED_SNR) & unexpected

    problem = "noise hides an arrival that is clear on the traces around"
    remedies = ("look for interference and shoot it again", "they can be left out")
    yield from inputs.findings_by_station("low-snr", judged & (buried | garbled), judged, problem, remedies)


def _expected_snr(inputs: QcInput, snr: Floats, excluded: Mask) -> Floats:
    """Return the SNR that each trace's neighbours would have at its distance, so that normal fading is expected.

    It is 0 at the greatest distances, where the fading is unknown.
    """
    log_snr = np.log(np.where(inputs.picked, np.maximum(snr, 1), UNPICKED_SNR))
    log_snr[excluded] = np.nan
    known = np.flatnonzero(~excluded)
    if not len(known):
        return np.zeros(len(snr))

    distance = inputs.table.distance
    bin_count = int(np.clip(len(known) // MIN_TRACES_PER_DISTANCE_BIN, 1, MAX_DISTANCE_BINS))
    bins = np.array_split(known[np.argsort(distance[known])], bin_count)
    fading = np.interp(
        distance, [np.median(distance[part]) for part in bins], [np.median(log_snr[part]) for part in bins]
    )
    local_excess = median_of_known((log_snr - fading)[inputs.neighbours])
    beyond = distance > np.median(distance[bins[-1]]) * MAX_DISTANCE_OVER_LAST_BIN
    return np.where(beyond, 0, np.exp(np.nan_to_num(fading + local_excess)))


def _check_polarity(inputs: QcInput, traces: Traces, snr: Floats, excused: Mask) -> Iterator[Finding]:
    """Report traces whose first cycles are the reverse of their neighbours', and not those a lobe away."""
    clear = inputs.picked & ~excused & (snr >= MIN_POLARITY_SNR)
    values = levelled(traces.values, traces.period)
    onset = np.nan_to_num(traces.picks.time[:, None]) / traces.dt

    first = POLARITY_WINDOW[0] + POLARITY_LAGS[0]
    times = np.arange(first, POLARITY_WINDOW[-1] + POLARITY_LAGS[-1] + 1) * traces.period / PERIOD
    waves = clear[:, None] * resample(values, onset + times)

    def shapes(lag: int) -> Floats:
        cut = waves[:, POLARITY_WINDOW + lag - first]
        return np.asarray(cut / (np.linalg.norm(cut, axis=1, keepdims=True) + 1e-100))

    own = shapes(0)
    around = sum((own[neighbour] for neighbour in inputs.neighbours.T), 0 * own)
    size = np.linalg.norm(around, axis=1) + 1e-100
    count = clear[inputs.neighbours].sum(axis=1)
    correlation = np.array([np.sum(shapes(lag) * around, axis=1) / size for lag in POLARITY_LAGS.tolist()])
    alike, reverse = correlation.max(axis=0), -correlation[np.abs(POLARITY_LAGS) < PERIOD / 6].min(axis=0)
    judged = (count >= MIN_POLARITY_NEIGHBOURS) & (size > MIN_MEAN_NEIGHBOUR_POLARITY * count)
    judged &= np.maximum(alike, reverse) > MIN_POLARITY_CORRELATION
    opposed = judged & (1 - alike > MIN_UNLIKENESS_RATIO * (1 - reverse))

    remedies = (
        "check the connectors; its times can still be used",
        "check the connectors; their times can still be used",
    )
    yield from inputs.findings_by_station("reversed-polarity", opposed, judged, "the polarity is reversed", remedies)

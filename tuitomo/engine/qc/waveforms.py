"""Faults that show in the traces themselves."""

from collections.abc import Generator, Iterator

import numpy as np

from tuitomo.engine.picking.traces import Traces
from tuitomo.engine.qc.qc_input import QcInput
from tuitomo.engine.signal.filters import resample, smooth
from tuitomo.engine.trend import fit_trend
from tuitomo.survey.arrays import Floats, Mask, median_of_known
from tuitomo.survey.findings import Finding, name_traces

# S/N: that of a wave which can hardly be missed, and that which noise alone does not reach
STRONG = 12.0
WEAK = 5.0


def check_waveforms(inputs: QcInput, excused: Mask) -> Iterator[Finding]:
    """`excused` are traces whose picks are in doubt for another reason, and so say nothing of S/N or polarity."""
    traces = inputs.traces
    snr = inputs.snr
    everything = np.ones(len(inputs.table), bool)
    if traces is None or snr is None:
        return
    dead = find_dead(traces)
    yield from inputs.grouped(
        "dead",
        dead,
        everything,
        "nothing was recorded",
        ("check the cable and shoot it again", "check the cable and the trigger"),
    )
    if np.count_nonzero(inputs.picked) < max(0.05 * np.count_nonzero(~dead), 1):
        message = "Almost no trace shows an arrival; check the batteries and the time window, or stack more."
        yield from [Finding("low-snr", message, tuple(np.flatnonzero(~dead).tolist()), severity="fail")] * (
            not dead.all()
        )
        return
    remedy = "times are sound, but lower the gain if amplitudes are wanted"
    yield from inputs.grouped(
        "clipped",
        find_clipped(traces) & inputs.picked & (snr >= STRONG),
        inputs.picked,
        "the wave is clipped",
        (remedy, remedy),
    )

    cut_off = yield from _truncated(inputs, traces, snr)
    expected = _expected_snr(inputs, snr, dead | cut_off)
    judged = (expected >= STRONG) & ~dead & ~cut_off
    garbled = (
        ~inputs.picked
        & ~excused
        & (expected >= 2 * STRONG)
        & (np.abs(np.log(np.maximum(snr, 1) / np.maximum(expected, 1))) > np.log(2))
    )
    lost = judged & ((snr < np.minimum(WEAK, expected / 3)) | garbled)
    what = "noise hides an arrival that is clear on the traces around"
    yield from inputs.grouped(
        "low-snr", lost, judged, what, ("look for interference and shoot it again", "they can be left out")
    )

    polarity = _polarity(traces, inputs.picked & ~excused & (snr >= 0.75 * STRONG))
    around = polarity[inputs.neighbours]
    judged = (
        (polarity != 0)
        & (np.abs(around.sum(axis=1)) > 0.3 * np.abs(around).sum(axis=1))
        & (np.abs(around).sum(axis=1) >= 4)
    )
    remedies = (
        "check the connectors; its times can still be used",
        "check the connectors; their times can still be used",
    )
    yield from inputs.grouped(
        "reversed-polarity", judged & (polarity * around.sum(axis=1) < 0), judged, "the polarity is reversed", remedies
    )


def find_dead(traces: Traces) -> Mask:
    """Flat traces, and those with far less in them than the noise of the others."""
    level = np.abs(np.diff(traces.values, axis=1)).mean(axis=1)
    return np.asarray(level <= 0.02 * np.quantile(level[level > 0], 0.1) if level.any() else level == 0)


def find_clipped(traces: Traces) -> Mask:
    """A crest that stays level for much longer than that of a wave can."""
    values = traces.values
    margin = 0.002 * np.ptp(values, axis=1, keepdims=True)
    below = np.array([values.max(axis=1, keepdims=True) - values, values - values.min(axis=1, keepdims=True)])
    # Noise makes a few samples nearly equal by chance, so it takes more of those than of equal ones.
    level = np.maximum((below <= 1e-3 * margin).sum(axis=2), (below <= margin).sum(axis=2) / 1.5).max(axis=0)
    one_sided = np.minimum(values.max(axis=1), -values.min(axis=1)) < 5 * margin[:, 0]  # its crest is the baseline
    coarse = np.ptp(traces.samples.astype(float), axis=1) < 60 if traces.samples.dtype.kind in "iu" else False
    return np.asarray((level >= max(4, 0.12 * traces.period)) & ~one_sided & ~np.asarray(coarse))


def _truncated(inputs: QcInput, traces: Traces, snr: Floats) -> Generator[Finding, None, Mask]:
    """Report arrivals that the window cuts off while they are still strong; return all that it cuts off."""
    raw = traces.picks.time
    period = traces.period * traces.dt
    end = traces.samples.shape[1] * traces.dt
    trend = fit_trend(inputs.table.distance[inputs.picked], raw[inputs.picked]).at(inputs.table.distance)
    due = np.where(inputs.picked, raw, trend + np.nan_to_num(median_of_known((raw - trend)[inputs.neighbours])))
    late = due > end - period
    early = due < period / 8
    for cut, near, remedy in (
        (late, raw > end - 4 * period, "lengthen the time window"),
        (early, raw < period, "start the window earlier"),
    ):
        if np.count_nonzero(cut) >= 2 and np.count_nonzero(near & (snr > WEAK)) >= 2:
            chosen = np.flatnonzero(cut)
            yield inputs.finding(
                "truncated-window",
                chosen,
                f"{name_traces(chosen).capitalize()}: the arrival falls outside the recording; {remedy}.",
            )
    return np.asarray(late | early)


def _expected_snr(inputs: QcInput, snr: Floats, excluded: Mask) -> Floats:
    """What the traces around would have at each trace's own distance, so that normal fading is expected."""
    level = np.log(np.where(inputs.picked, np.maximum(snr, 1), 2.0))
    distance = inputs.table.distance
    level[excluded] = np.nan
    known = np.flatnonzero(~excluded)
    if not len(known):
        return np.zeros(len(snr))
    bins = np.array_split(known[np.argsort(distance[known])], int(np.clip(len(known) // 12, 1, 60)))
    fading = np.interp(
        distance, [np.median(distance[part]) for part in bins], [np.median(level[part]) for part in bins]
    )
    beyond = distance > np.median(distance[bins[-1]]) * 1.001  # nothing tells how fast it fades there
    return np.where(beyond, 0, np.exp(np.nan_to_num(fading + median_of_known((level - fading)[inputs.neighbours]))))


def _polarity(traces: Traces, clear: Mask) -> Floats:
    """1 or -1 by the sign of the first lobe, where the pick marks it beyond doubt; else 0."""
    polarity = np.zeros(len(clear))
    cycles = np.linspace(-0.5, 0.75, 41)
    if clear.any():
        values = smooth(traces.values[clear], traces.period / 20)
        shapes = resample(values, traces.picks.time[clear, None] / traces.dt + cycles * traces.period)
        shapes -= shapes[:, cycles < 0].mean(axis=1, keepdims=True)
        shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300
        correlation = shapes @ np.linalg.svd(shapes[:: len(shapes) // 500 + 1], full_matrices=False)[2][0]
        polarity[clear] = np.sign(correlation) * (np.abs(correlation) > 0.8)
    return polarity

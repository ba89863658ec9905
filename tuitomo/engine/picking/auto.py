"""The default picker, `auto`: clear traces are read alone, and weak ones by correlation with picked neighbours.

Picks spread outward from the traces of highest SNR (region growing). Each new trace is matched with
the stack of its picked neighbours, near the time that they predict. That finds first lobes which are
buried in noise, avoids the skipped cycles of single-trace pickers, and stops where the arrival fades.
Times are in normalised samples, `PERIOD` to a dominant period. The thresholds were chosen by trial.
"""

import heapq

import numpy as np

from tuitomo.engine.picking.lobes import MIN_CLEAR_SNR, FirstLobes
from tuitomo.engine.picking.matching import PRE_ONSET_SAMPLES, cut_shape
from tuitomo.engine.picking.moveout import distance_moveout
from tuitomo.engine.picking.neighbours import station_points
from tuitomo.engine.picking.onset import ONSET_HEIGHT_FRACTION, PERIOD, read_lobe
from tuitomo.engine.picking.onset_estimator import MAX_SAME_LOBE_SAMPLES, OnsetEstimator
from tuitomo.engine.picking.picked_region import Estimate, PickedRegion
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress

# The sd of a pick with no noise at all, since an onset is defined no more sharply than this.
MIN_PICK_SD_SAMPLES = PERIOD / 50
# A pick with a larger sd is declined, since it could well be on the wrong lobe.
MAX_PICK_SD_SAMPLES = PERIOD / 6
# What stays under this fraction of the first lobe's height is no first break, however quiet the trace.
MIN_BREAK_HEIGHT_FRACTION = 0.01


def pick_auto(traces: Traces, progress: Progress) -> Arrivals:
    """Pick a gather by spreading from its manual picks and its clear traces.

    The moveout comes from the modelled times if every trace has one, and otherwise from distance.
    Manual picks that would leave most clear traces unpicked do not guide, and bring a warning.
    """
    first = FirstLobes.read(traces)
    clear = first.snr >= MIN_CLEAR_SNR
    manual = (traces.picks.status == Status.MANUAL) & traces.live

    moveout = distance_moveout(traces.distance, first.onset, clear)
    if traces.modelled is not None and np.isfinite(traces.modelled).all():
        moveout = traces.modelled / first.dt

    region = _grow(first, moveout, manual, traces, progress)
    # A manual pick that slipped into the noise makes every clear lobe look like a later wave.
    if manual.any() and np.count_nonzero(region.strength[clear]) < np.count_nonzero(clear) / 2:
        unguided = _grow(first, moveout, np.zeros_like(manual), traces, progress)
        if np.count_nonzero(unguided.strength) > 2 * np.count_nonzero(region.strength):
            progress.warn(
                "The manual picks lie before the clear arrivals, so they did not guide the picker. Check them."
            )
            region = unguided

    time, sd = _first_breaks(region, first, traces)
    return Arrivals(np.maximum(time, 0) * first.dt, sd * first.dt)


def _grow(first: FirstLobes, moveout: Floats, manual: Mask, traces: Traces, progress: Progress) -> PickedRegion:
    """Spread from the manual picks and the clear traces, always to the trace of highest peak SNR in reach."""
    region = PickedRegion(first.normalised, station_points(traces.tx, traces.rx), moveout)
    estimator = OnsetEstimator(first, region)
    in_reach = region.within(2.1)
    peak_snr = np.abs(first.normalised.values).max(axis=1) / first.normalised.quiet_sd

    queue: list[tuple[float, int]] = []
    queued = ~traces.live  # dead traces count as queued, so that they never join the queue

    def accept(trace: int, estimate: Estimate) -> None:
        region.add(trace, estimate)
        for other in region.neighbours[trace][in_reach[trace]].tolist():
            if not queued[other] and not region.strength[other]:
                queued[other] = True
                heapq.heappush(queue, (-peak_snr[other], other))

    for trace in np.flatnonzero(manual).tolist():
        accept(trace, Estimate(traces.picks.time[trace] / first.dt, 0.0))

    # Whenever the spread stops, the next clear trace starts it again.
    seeds = iter(np.argsort(-first.snr)[: np.count_nonzero(first.snr >= MIN_CLEAR_SNR)].tolist())
    visits = 0
    while True:
        trace = heapq.heappop(queue)[1] if queue else next(seeds, -1)
        if trace < 0:
            break
        queued[trace] = False
        if not region.strength[trace] and (estimate := estimator.estimate(trace)):
            accept(trace, estimate)
        visits += 1
        if visits % 256 == 0:
            progress.report("Picking", np.count_nonzero(region.strength) / len(traces))
    _revise(region, first, manual)
    return region


def _revise(region: PickedRegion, first: FirstLobes, manual: Mask) -> None:
    """Match each outlier again with its neighbours on every side, and drop isolated or uncertain picks."""
    estimator = OnsetEstimator(first, region)
    outliers = region.outliers(MAX_SAME_LOBE_SAMPLES)
    for trace in np.flatnonzero(outliers & ~manual).tolist():
        if (around := region.around(trace)) and (matched := estimator.rematch(trace, around)):
            region.add(trace, matched)

    adjacent = region.within(1.5)
    isolated = adjacent.any(axis=1) & ~(adjacent & (region.strength[region.neighbours] > 0)).any(axis=1)
    uncertain = region.variance > MAX_PICK_SD_SAMPLES**2
    region.drop(~manual & ((isolated & (first.snr < 2 * MIN_CLEAR_SNR)) | uncertain))


def _first_breaks(region: PickedRegion, first: FirstLobes, traces: Traces) -> tuple[Floats, Floats]:
    """Return each time moved to where its lobe rises out of that trace's noise, as a person picks; and its sd.

    The lobe's shape is taken from the local stack, so the noise itself does not move the pick. The
    move is limited: it makes weak traces late, and a tomogram would take that for a low velocity.
    """
    time = region.time.copy()
    variance = region.variance + MIN_PICK_SD_SAMPLES**2
    for trace in np.flatnonzero(region.strength).tolist():
        stack = region.local_shape(trace)
        lobe = read_lobe(stack, PRE_ONSET_SAMPLES + PERIOD // 6)
        height = abs(lobe.height * (cut_shape(first.normalised, trace, time[trace]) @ stack))

        stop = max(int(time[trace] * first.normalised.step), 0)
        noise = traces.values[trace, max(stop - int(2 * traces.period), 0) : stop]
        break_level = ONSET_HEIGHT_FRACTION
        if len(noise) > 3:
            noise_level = noise.std() / max(height, 1e-100)
            break_level = min(max(noise_level, MIN_BREAK_HEIGHT_FRACTION), 2 * ONSET_HEIGHT_FRACTION)

        delay = (first.lead - first.toe.lead_at(break_level)) * min(lobe.rise_time, PERIOD / 8)
        time[trace] += delay
        variance[trace] += max(delay, 0) ** 2
    return time, np.sqrt(variance)

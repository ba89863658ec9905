"""The default picker: clear traces are read alone, and weak ones by their likeness to picked neighbours.

Picks spread outward from the clearest traces. Each new trace is matched with the stack of its
picked neighbours, near the time that they predict. That finds first lobes which are buried in
noise, avoids the skipped cycles of single-trace pickers, and stops where the arrival fades.
"""

import heapq

import numpy as np

from tuitomo.engine.picking.lobes import CLEAR, FirstLobes
from tuitomo.engine.picking.matching import LEAD, cut_shape
from tuitomo.engine.picking.moveout import distance_moveout
from tuitomo.engine.picking.neighbours import station_points
from tuitomo.engine.picking.onset import FOOT, PERIOD, read_lobe
from tuitomo.engine.picking.onset_estimator import APART, OnsetEstimator
from tuitomo.engine.picking.picked_region import Estimate, PickedRegion
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress

FLOOR_ERROR = PERIOD / 50  # what an onset means at all, however clear
USELESS = PERIOD / 6  # a pick with a larger sd is declined
FAINTEST = 0.01  # of the first lobe: what stays under this is no break, however quiet the trace


def pick_auto(traces: Traces, progress: Progress) -> Arrivals:
    first = FirstLobes.read(traces)
    moveout = distance_moveout(traces.distance, first.onset, first.snr >= CLEAR)
    if traces.modelled is not None and np.isfinite(traces.modelled).all():
        moveout = traces.modelled / first.seconds
    manual = (traces.picks.status == Status.MANUAL) & traces.live
    clear = first.snr >= CLEAR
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
    return Arrivals(np.maximum(time, 0) * first.seconds, sd * first.seconds)


def _grow(first: FirstLobes, moveout: Floats, manual: Mask, traces: Traces, progress: Progress) -> PickedRegion:
    """Spread from the manual picks and the clear traces, always to the loudest trace in reach."""
    region = PickedRegion(first.scaled, station_points(traces.tx, traces.rx), moveout)
    queue: list[tuple[float, int]] = []
    estimator = OnsetEstimator(first, region)
    in_reach = region.within(2.1)
    waiting = ~traces.live
    loudness = np.abs(first.scaled.values).max(axis=1) / first.scaled.quiet

    def accept(trace: int, estimate: Estimate) -> None:
        region.add(trace, estimate)
        for other in region.neighbours[trace][in_reach[trace]].tolist():
            if not waiting[other] and not region.strength[other]:
                waiting[other] = True
                heapq.heappush(queue, (-loudness[other], other))

    for trace in np.flatnonzero(manual).tolist():
        accept(trace, Estimate(traces.picks.time[trace] / first.seconds, 0.0))
    seeds = iter(np.argsort(-first.snr)[: np.count_nonzero(first.snr >= CLEAR)].tolist())
    visits = 0
    while (trace := heapq.heappop(queue)[1] if queue else next(seeds, -1)) >= 0:
        waiting[trace] = False
        if not region.strength[trace] and (estimate := estimator.estimate(trace)):
            accept(trace, estimate)
        if (visits := visits + 1) % 256 == 0:
            progress.report("Picking", np.count_nonzero(region.strength) / len(traces))
    _revise(region, first, manual)
    return region


def _revise(region: PickedRegion, first: FirstLobes, manual: Mask) -> None:
    """Match again each pick that is out of step, now that it has neighbours on every side; drop strays."""
    estimator = OnsetEstimator(first, region)
    outvoted = region.outvoted(APART)
    for trace in np.flatnonzero(outvoted & ~manual).tolist():
        if (around := region.around(trace)) and (matched := estimator.second_thought(trace, around)):
            region.add(trace, matched)
    adjacent = region.within(1.5)
    alone = adjacent.any(axis=1) & ~(adjacent & (region.strength[region.neighbours] > 0)).any(axis=1)
    region.drop(~manual & ((alone & (first.snr < 2 * CLEAR)) | (region.variance > USELESS**2)))


def _first_breaks(region: PickedRegion, first: FirstLobes, traces: Traces) -> tuple[Floats, Floats]:
    """Each time moved to where its lobe rises out of that trace's noise, as a person picks; and its sd.

    The lobe's shape is taken from the local stack, so the noise itself does not move the pick. The
    move is limited: it makes weak traces late, and a tomogram would take that for slow ground.
    """
    time = region.time.copy()
    variance = region.variance + FLOOR_ERROR**2
    for trace in np.flatnonzero(region.strength).tolist():
        stack = region.local_shape(trace)
        lobe = read_lobe(stack, LEAD + PERIOD // 6)
        height = abs(lobe.height * (cut_shape(first.scaled, trace, time[trace]) @ stack))
        stop = max(int(time[trace] * first.scaled.step), 0)
        before = traces.values[trace, max(stop - int(2 * traces.period), 0) : stop]
        level = min(max(before.std() / max(height, 1e-100), FAINTEST), 2 * FOOT) if len(before) > 3 else FOOT
        hidden = (first.lead - first.toe.lead_at(level)) * min(lobe.high - lobe.low, PERIOD / 8)
        time[trace] += hidden
        variance[trace] += max(hidden, 0) ** 2
    return time, np.sqrt(variance)

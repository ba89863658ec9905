"""Laying a gather out as a strip of neighbouring traces, and reading that with the network at one scale."""

import numpy as np

from tuitomo.engine.picking.network import LOG_PERIOD, PERIOD_SAMPLES, read_strip
from tuitomo.engine.signal.filters import resample, smooth
from tuitomo.engine.threads import map_threads
from tuitomo.survey.arrays import Array, Floats, Ints, Mask, distinct_points

STRIP_TRACES = 112  # that are read at once, so that the images stay in the processor's cache
MAX_RECEIVER_FAN_MOVE = 0.85  # over that in the transmitters' fans, as a mean of the moves' square roots
OVERLAP_TRACES = 8  # on each side of those, so that the traces at the ends have their neighbours


def strip_order(tx: Floats, rx: Floats) -> Ints:
    """The traces fan after fan, with every other fan reversed.

    The fans are those of the transmitters, unless with those of the receivers the sensors move much less. A shot's
    traces are true neighbours even where its depth or its trigger is wrong.
    """

    def typical_move(order: Ints) -> float:
        return float(np.mean(np.sqrt(sum(np.linalg.norm(np.diff(side[order], axis=0), axis=1) for side in (tx, rx)))))

    if len(tx) < 2:
        return np.arange(len(tx))
    orders = []
    for fixed, moving in ((tx, rx), (rx, tx)):
        stations, station = distinct_points(fixed)
        fan = np.argsort(np.argsort(_along(stations)))[station]
        # Sorted along one line, the receivers of several holes would be shuffled together. A file keeps them apart.
        ways = (np.lexsort([place * (-1) ** fan, fan]) for place in (np.arange(len(tx)), _along(moving)))
        orders.append(min(ways, key=typical_move))
    return orders[typical_move(orders[1]) < MAX_RECEIVER_FAN_MOVE * typical_move(orders[0])]


def _along(points: Floats) -> Floats:
    """The place of each point along the line that fits them best."""
    centred = points - points.mean(axis=0)
    return np.asarray(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1])


def chances(log_odds: Array) -> Floats:
    """The probability that a wave starts at each time. What a trace's sum lacks of 1 is that of no wave."""
    odds = np.exp(np.minimum(log_odds, 50))
    return np.asarray(odds / (1 + odds.sum(axis=1, keepdims=True)))


def read_strips(values: Floats, blank: Mask, period: float, wave: int, threads: int | None = 1) -> Array:
    """Read traces that are in the order of a strip, as if their waves had this `period` in samples.

    The result is (2, traces, times), with `PERIOD_SAMPLES` times to that period: the log odds that the `wave` starts
    at each, and the logarithm of its own period over that one.
    """
    step = period / PERIOD_SAMPLES
    positions = np.arange(0, values.shape[1] - 1 + 1e-9, step)

    def read(first: int) -> Array:
        rows = slice(max(first - OVERLAP_TRACES, 0), first + STRIP_TRACES + OVERLAP_TRACES)
        part = values[rows] / (np.abs(values[rows]).max(axis=1, keepdims=True) + 1e-300)
        part = resample(smooth(part, 0.3 * step) if step > 1 else part, positions)  # against aliasing
        output = read_strip(part.astype(np.float32), blank[rows][:, positions.astype(int)])
        return output[first - rows.start :][:STRIP_TRACES, :, [wave, LOG_PERIOD]]

    return np.concatenate(map_threads(read, range(0, len(values), STRIP_TRACES), threads)).transpose(2, 0, 1)

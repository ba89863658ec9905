"""Stacking each trace with its neighbours along the arrival, which lifts a faint first wave out of the noise.

Times are in normalised samples.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tuitomo.engine.picking.lobes import Normalised
from tuitomo.engine.picking.traces import PERIOD
from tuitomo.engine.picking.tracking import Links
from tuitomo.engine.signal.measure import quiet_level
from tuitomo.survey.arrays import Floats

# Neighbours are aligned over the first cycles. The window is long enough that noise does not align by chance.
WINDOW = np.arange(-PERIOD, 3 * PERIOD)
# The shifts that are tried, about what the moveout gives. They stay under half a period, so that no cycle is skipped.
MAX_LAG_SAMPLES = 3 * PERIOD // 8
# A neighbour has full weight at a correlation of 1, and none at this.
MIN_CORRELATION = 0.6
# Each round reaches one link further.
ROUNDS = 2
# The stack changes a sample by no more than noise could have, so a clear trace keeps its own waveform.
MAX_CHANGE_NOISE_SDS = 2.5


def stack_neighbours(normalised: Normalised, links: Links, due: Floats, moveout: Floats) -> Normalised:
    """Return the traces, each stacked with those of its neighbours that resemble it after the time when it is `due`."""
    values = normalised.values
    step = np.rint(moveout[links.other] - moveout[links.one]).astype(int)
    at = np.rint((due[links.one] + due[links.other] - step) / 2).astype(int)
    one = normalised.windows(links.one, at, WINDOW)
    wide = np.arange(WINDOW[0] - MAX_LAG_SAMPLES, WINDOW[-1] + MAX_LAG_SAMPLES + 1)
    other = sliding_window_view(normalised.windows(links.other, at + step, wide), len(WINDOW), axis=1)

    one_size = np.linalg.norm(one, axis=1) + 1e-100
    other_size = np.sqrt(np.einsum("lsw,lsw->ls", other, other)) + 1e-100
    correlation = np.einsum("lw,lsw->ls", one, other) / one_size[:, None] / other_size
    best = np.argmax(correlation, axis=1)
    rows = np.arange(len(best))
    lag = step + best - MAX_LAG_SAMPLES
    gain = one_size / other_size[rows, best]
    likeness = np.maximum(correlation[rows, best] - MIN_CORRELATION, 0) / (1 - MIN_CORRELATION)

    # Each link serves both its ends. A neighbour is scaled to the trace, and counts for less if it is then the noisier.
    target = np.concatenate([links.one, links.other])
    source = np.concatenate([links.other, links.one])
    lag = np.concatenate([lag, -lag])
    gain = np.concatenate([gain, 1 / gain])
    noise = normalised.quiet + 1e-100
    weight = np.tile(likeness, 2) * np.minimum(noise[target] / (gain * noise[source]), 1) ** 2

    order = np.flatnonzero(weight)
    order = order[np.argsort(target[order], kind="stable")]
    if not len(order):
        return normalised
    stacked, first = np.unique(target[order], return_index=True)
    total = 1 + np.add.reduceat(weight[order], first)
    margin = int(np.abs(lag[order]).max())
    for _ in range(ROUNDS):
        shifts = sliding_window_view(np.pad(values, [(0, 0), (margin, margin)]), values.shape[1], axis=1)
        added = np.add.reduceat(shifts[source[order], margin + lag[order]] * (weight * gain)[order, None], first)
        values = values.copy()
        values[stacked] = (values[stacked] + added) / total[:, None]
    limit = MAX_CHANGE_NOISE_SDS * noise[:, None]
    values = normalised.values + np.clip(values - normalised.values, -limit, limit)
    # A clipped stretch would pass for quiet, so the stack is taken to lower the noise by no more than half.
    return replace(normalised, values=values, quiet=np.maximum(quiet_level(values, 2 * PERIOD), noise / 2))

"""Matching of the traces that two surveys share, and their delays and amplitude ratios by cross-correlation."""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.picking.neighbours import find_nearest
from tuitomo.engine.signal.measure import refine_peak
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.table import Table

# The window round a pick that is compared. Later energy has come by other paths.
PERIODS_BEFORE_PICK = 0.3
PERIODS_AFTER_PICK = 1.5

MAX_LAG_PERIODS = 0.4  # the delay is sought this far either way: under half a period, so that no cycle is skipped
SAMPLES_PER_PERIOD = 32  # at which both traces are resampled
MIN_CORRELATION = 0.8  # trades good pairs lost against false delays kept; chosen by trial


def match(first: Table, second: Table, tolerance: float) -> tuple[Ints, Ints]:
    """Return the rows of `first` and of `second` that pair up. No row is used twice.

    Two traces are a pair if both their ends lie within `tolerance` metres of each other, either way round.
    """
    origin = np.tile(first.tx[0], 2)
    second_ends = np.vstack([np.hstack([second.tx, second.rx]), np.hstack([second.rx, second.tx])]) - origin
    first_ends = np.hstack([first.tx, first.rx]) - origin
    tie_break = np.repeat([0, 1e-6], len(second))[:, None]  # a tie goes to the trace that runs the same way
    nearest = find_nearest(second_ends + tie_break, first_ends, 1)[0][:, 0]
    gap = np.linalg.norm((second_ends[nearest] - first_ends).reshape(-1, 2, 3), axis=2).max(axis=1)
    partner = nearest % len(second)

    # Where several rows have the same partner, the closest keeps it.
    rows = np.flatnonzero(gap <= tolerance)
    rows = rows[np.argsort(gap[rows], kind="stable")]
    rows = np.sort(rows[np.unique(partner[rows], return_index=True)[1]])
    return rows, partner[rows]


@dataclass(frozen=True)
class Arrivals:
    """One survey's picked traces, with a row for each pair."""

    values: Floats  # (pairs, samples)
    pick: Floats  # of each trace, in samples
    dt: Floats  # each trace's sampling interval, seconds

    def read(self, seconds: Floats) -> Floats:
        """Interpolate each trace by cubic splines, at these times in seconds from its pick."""
        from scipy.ndimage import map_coordinates  # slow to import

        samples = self.pick[:, None] + seconds / self.dt[:, None]
        rows = np.broadcast_to(np.arange(len(samples))[:, None], samples.shape)
        return np.asarray(map_coordinates(self.values, [rows, samples], order=3, mode="nearest"))


def correlate(first: Arrivals, second: Arrivals, period: float) -> tuple[Floats, Floats]:
    """Cross-correlate each pair round its picks, and return the delays and the RMS amplitude ratios.

    A delay is the seconds to add to the second pick to align its trace with the first. A ratio is the second's
    amplitude over the first's. `period` is the pulse's, in seconds. Both results are NaN if the traces correlate
    poorly, are of opposite polarity, or align only at the limit of the search.
    """
    samples = np.arange(-PERIODS_BEFORE_PICK * SAMPLES_PER_PERIOD, PERIODS_AFTER_PICK * SAMPLES_PER_PERIOD)
    times = samples * period / SAMPLES_PER_PERIOD
    max_lag = int(MAX_LAG_PERIODS * SAMPLES_PER_PERIOD)
    taper = np.minimum(np.linspace(3, 0, len(times)), 1) ** 2
    first_window = first.read(times)
    second_window = second.read(times[0] + np.arange(-max_lag, len(times) + max_lag) * period / SAMPLES_PER_PERIOD)
    shifted = np.lib.stride_tricks.sliding_window_view(second_window, len(times), axis=1)

    first_energy = np.maximum(first_window**2 @ taper, 1e-300)
    shifted_energy = np.einsum("plt,plt,t->pl", shifted, shifted, taper)  # pair, lag, time
    norm = np.sqrt(np.maximum(first_energy[:, None] * shifted_energy, 1e-300))
    correlation = np.einsum("pt,plt->pl", first_window * taper, shifted) / norm
    lag = refine_peak(correlation) - max_lag

    aligned = second.read(times + lag[:, None] * period / SAMPLES_PER_PERIOD)
    delay = lag * period / SAMPLES_PER_PERIOD
    amplitude_ratio = np.sqrt(aligned**2 @ taper / first_energy)
    similar = correlation.max(axis=1) >= np.maximum(-correlation.min(axis=1), MIN_CORRELATION)
    reliable = similar & (np.abs(lag) < max_lag)
    return np.where(reliable, delay, np.nan), np.where(reliable, amplitude_ratio, np.nan)

"""The traces that two surveys share, and how those differ."""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.picking.neighbours import find_nearest
from tuitomo.engine.signal.measure import refine_peak
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.table import Table

# periods round a pick that are compared: later ones have come by other paths
BEFORE = 0.3
AFTER = 1.5
# periods either way over which the delay is sought, and steps in a period
REACH = 0.4
STEPS = 32
ALIKE = 0.8  # the least correlation


def match(first: Table, second: Table, tolerance: float) -> tuple[Ints, Ints]:
    """The rows of each whose two ends lie within the tolerance of the other's, either way round. None is used twice."""
    origin = np.tile(first.tx[0], 2)
    ends = np.vstack([np.hstack([second.tx, second.rx]), np.hstack([second.rx, second.tx])]) - origin
    wanted = np.hstack([first.tx, first.rx]) - origin
    nearest = find_nearest(ends + np.repeat([0, 1e-6], len(second))[:, None], wanted, 1)[0][
        :, 0
    ]  # a tie goes to the same way
    gap = np.linalg.norm((ends[nearest] - wanted).reshape(-1, 2, 3), axis=2).max(axis=1)
    rows = np.flatnonzero(gap <= tolerance)
    rows = rows[np.argsort(gap[rows], kind="stable")]
    rows = np.sort(rows[np.unique(nearest[rows] % len(second), return_index=True)[1]])
    return rows, nearest[rows] % len(second)


@dataclass(frozen=True)
class Arrivals:
    """A row of `values` for each pair, its pick in samples, and the seconds that a sample lasts."""

    values: Floats
    pick: Floats
    dt: Floats

    def read(self, seconds: Floats) -> Floats:
        """At these times from each pick, by cubic splines."""
        from scipy.ndimage import map_coordinates  # slow to import

        at = self.pick[:, None] + seconds / self.dt[:, None]
        rows = np.broadcast_to(np.arange(len(at))[:, None], at.shape)
        return np.asarray(map_coordinates(self.values, [rows, at], order=3, mode="nearest"))


def correlate(first: Arrivals, second: Arrivals, period: float) -> tuple[Floats, Floats]:
    """How much later than its pick says each second arrival is, and its size over the first's; NaN if it is unlike."""
    times = np.arange(-BEFORE * STEPS, AFTER * STEPS) * period / STEPS
    reach = int(REACH * STEPS)
    taper = np.minimum(np.linspace(3, 0, len(times)), 1) ** 2
    one = first.read(times)
    wide = second.read(times[0] + np.arange(-reach, len(times) + reach) * period / STEPS)
    shifted = np.lib.stride_tricks.sliding_window_view(wide, len(times), axis=1)
    own = np.maximum(one**2 @ taper, 1e-300)
    correlation = np.einsum("pt,plt->pl", one * taper, shifted) / np.sqrt(
        np.maximum(own[:, None] * np.einsum("plt,plt,t->pl", shifted, shifted, taper), 1e-300)
    )
    lag = refine_peak(correlation) - reach
    other = second.read(times + lag[:, None] * period / STEPS)
    sound = (correlation.max(axis=1) >= np.maximum(-correlation.min(axis=1), ALIKE)) & (np.abs(lag) < reach)
    return np.where(sound, lag * period / STEPS, np.nan), np.where(sound, np.sqrt(other**2 @ taper / own), np.nan)

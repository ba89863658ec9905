"""Double differences: each trace's time less that of the previous Tx at the same Rx (Salcedo Arciniega 2021, 2.3)."""

import numpy as np

from tuitomo.engine.trend import fit_trend
from tuitomo.plots.figure import Figure, recoloured
from tuitomo.survey.arrays import Floats, distinct_points
from tuitomo.survey.table import Table
from tuitomo.survey.units import Units
from tuitomo.views.common.pairs import Sides, pair_map


def double_differences(sides: Sides, rays: Table, times: Floats) -> Floats:
    """The double differences of these `times`, in the displayed unit, at the traces that `rays` has picks for.

    The picks' moveout is taken out first, so that one colour scale suits the whole map.
    """
    tx, rx = sides
    picked = np.isfinite(rays.time)
    moveout = fit_trend(rays.distance[picked], rays.time[picked]).at(rays.distance)
    residual = np.where(picked, times - moveout, np.nan)
    # Repeated hits of one pair of stations count as one, by their mean.
    pairs, pair = distinct_points(np.column_stack([rx.number, tx.number]) * 1.0)
    counts = np.bincount(pair, np.isfinite(residual))
    means = np.bincount(pair, np.nan_to_num(residual)) / np.where(counts, counts, np.nan)
    differences = np.append(np.nan, np.where(np.diff(pairs[:, 0]) == 0, np.diff(means), np.nan))[pair]
    return differences / Units(rays.time_unit).seconds


def difference_maps(sides: Sides, rays: Table, modelled: Floats | None, cursor: int | None = None) -> list[Figure]:
    """Tx-Rx maps of the picks' double differences and, on the same colours, of those of any `modelled` times."""
    unit = Units(rays.time_unit).time
    picked = pair_map("Double differences", sides, double_differences(sides, rays, rays.time), unit, cursor, True)
    if modelled is None:
        return [picked]
    synthetic = pair_map("Modelled", sides, double_differences(sides, rays, modelled), unit, cursor, True)
    assert picked.colour_bar and synthetic.colour_bar
    return [picked, recoloured(synthetic, synthetic.colour_bar, (picked.colour_bar.start, picked.colour_bar.end))]

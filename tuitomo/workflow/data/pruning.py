"""Pruning: leaving rays out by station, elevation, angle, apparent velocity or SNR."""

from collections.abc import Callable

import numpy as np

from tuitomo.store.records import PruneRecord
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.stations import Stations
from tuitomo.survey.table import Table


def within_limits(
    prune: PruneRecord, table: Table, sides: Callable[[], tuple[Stations, Stations]], snr: Callable[[], Floats]
) -> Mask:
    """Which of the table's rays pass every limit. A limit on velocity cannot drop a trace that has no pick.

    `sides` gives the Tx and Rx stations, and `snr` each trace's SNR. They are costly, and called only if needed.
    """
    kept = np.ones(len(table), bool)
    if prune == PruneRecord():
        return kept
    kept &= ~np.isin(np.arange(len(table)) + 1, prune.traces)
    limits = (table.tx, prune.tx_stations, prune.tx_every), (table.rx, prune.rx_stations, prune.rx_every)
    for (points, dropped, every), side in zip(limits, sides(), strict=True):
        kept &= (side.number % every == 0) & (side.spread(dict.fromkeys(dropped, 1.0)) == 0)
        kept &= _between(points[:, 2], prune.min_elevation, prune.max_elevation)
    kept &= _between(table.angle, prune.min_angle, prune.max_angle)
    kept &= _between(table.velocities, prune.min_velocity, prune.max_velocity)
    return kept if prune.min_snr is None else kept & (snr() >= prune.min_snr)


def _between(values: Floats, low: float | None, high: float | None) -> Mask:
    """Which values are within the inclusive bounds, allowing for rounding. NaN passes."""
    lowest = -np.inf if low is None else low - 1e-9
    highest = np.inf if high is None else high + 1e-9
    return ~((values < lowest) | (values > highest))

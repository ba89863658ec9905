"""Which rays a gather's pruning keeps."""

from collections.abc import Callable

import numpy as np

from tuitomo.store.records import PruneRecord
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.stations import along, station_numbers, station_tolerance
from tuitomo.survey.table import Table


def within_limits(
    prune: PruneRecord, table: Table, depths: tuple[Floats, Floats] | None, snr: Callable[[], Floats]
) -> Mask:
    """A limit on velocity cannot drop a trace that has no pick."""
    kept = np.ones(len(table), bool)
    if prune == PruneRecord():
        return kept
    sides = (table.tx, prune.tx_stations, prune.tx_every), (table.rx, prune.rx_stations, prune.rx_every)
    for (points, stations, every), depth in zip(sides, depths or (None, None), strict=True):
        place = along(points) if depth is None else depth
        kept &= station_numbers(points, depth) % every == 0
        kept &= (np.abs(place[:, None] - stations) > station_tolerance(place)).all(axis=1)
        kept &= _between(points[:, 2], prune.min_elevation, prune.max_elevation)
    kept &= _between(table.angle, prune.min_angle, prune.max_angle)
    kept &= _between(
        table.distance / np.where(table.usable, table.time, np.nan), prune.min_velocity, prune.max_velocity
    )
    return kept if prune.min_snr is None else kept & (snr() >= prune.min_snr)


def _between(values: Floats, low: float | None, high: float | None) -> Mask:
    return ~((values < (-np.inf if low is None else low - 1e-9)) | (values > (np.inf if high is None else high + 1e-9)))

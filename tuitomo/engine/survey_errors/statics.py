"""Statics: the delay of each station, of each shot record, and of each setting of a string.

Every step that allows for statics takes its unknowns from here. Where two settings overlap, or a source is shot twice,
the times measure those delays directly.
"""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array

from tuitomo.survey.arrays import Floats, Ints

# Each kind of static goes by the name of its variance.
STATION, RECORD, SETTING = "static_variance", "record_variance", "setting_variance"
MIN_RAYS = 3  # with fewer, a static could not be told from noise


class Statics:
    """The statics of traces whose `stations` are (2, traces), in the order of shooting. `rays` are those inverted.

    `columns` has the (rays, statics) matrix of each kind that the survey has, with a 1 where a static delays a ray.
    `clock` numbers the clock of each trace. The only setting of a clock has no static, as that is its time zero.
    """

    def __init__(self, stations: Ints, rays: Ints, clock: Ints | int = 0) -> None:
        stations = np.stack([stations[0], stations[1] + stations[0].max() + 1])
        moves = np.diff(stations, prepend=-1) != 0
        still = int(np.argmin(moves.sum(axis=1)))  # the side that stays put through a record: most often the source
        records = np.cumsum(moves[still]) - 1
        settings = _settings(records, stations[1 - still])
        self._count = stations.shape[1]
        self._groups = {STATION: dict(enumerate(stations))}
        if records.max() >= len(np.unique(stations[still])):  # otherwise a record's delay is its station's
            self._groups[RECORD] = {still: records}
        clocks = np.broadcast_to(clock, settings.shape)
        several = np.isin(clocks, clocks[1:][(np.diff(settings) > 0) & (np.diff(clocks) == 0)])
        if several.any():
            self._groups[SETTING] = {1 - still: settings}
        self.columns = {name: _columns(np.array([*sides.values()]), rays) for name, sides in self._groups.items()}
        if several.any():
            self.columns[SETTING] = csr_array(self.columns[SETTING].multiply(several[rays, None]))

    def by_trace(self, statics: Mapping[str, Floats]) -> Floats:
        """The delay at the source and at the receiver of each trace, (2, traces), given the statics of each kind."""
        delays = np.zeros((2, self._count))
        for name, sides in self._groups.items():
            for side, groups in sides.items():
                delays[side] += statics[name][groups]
        return delays


def _settings(records: Ints, stations: Ints) -> Ints:
    """Number each trace by its setting. A new one starts with a record most of whose stations are new to the last."""
    seen = set[int]()
    starts = []
    for record in np.split(stations, np.flatnonzero(np.diff(records)) + 1):
        own = set(record.tolist())
        starts.append(len(own) >= MIN_RAYS and bool(seen) and 2 * len(own & seen) < len(own))
        seen = own if starts[-1] else seen | own
    return np.asarray(np.cumsum(starts)[records])


def _columns(groups: Ints, rays: Ints) -> csr_array:
    """The (rays, statics) matrix of these (sides, traces) groups. That of a group with too few rays is empty."""
    own = groups[:, rays].ravel()
    enough = np.bincount(own)[own] >= MIN_RAYS
    rows = np.tile(np.arange(len(rays)), len(groups))
    return csr_array((enough * 1.0, (rows, own)), shape=(len(rays), groups.max() + 1))

"""Boreholes as straight lines of stations, and finding them in a table that gives only its sensors' positions."""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, distinct_points

MIN_STATIONS = 4  # on a line, for it to count as a hole
MAX_STRAY_SHARE = 0.15  # of the typical ray's length: how far a sensor may stand from the straight line of its hole
MAX_HORIZONTAL_OVER_VERTICAL = 1.0  # of the step between two stations of one hole, which is so steeper than 45°


@dataclass(frozen=True)
class Hole:
    """The straight line from the `top` of a borehole to its `toe`, each a point in metres."""

    name: str
    top: Floats
    toe: Floats
    surveyed: bool = False  # whether its path comes from a deviation survey

    @property
    def axis(self) -> Floats:
        """The unit vector down the hole."""
        return np.asarray((self.toe - self.top) / np.linalg.norm(self.toe - self.top))

    def depth_of(self, points: Floats) -> Floats:
        """How far down the hole each of the (..., 3) points lies, in metres."""
        return np.asarray((points - self.top) @ self.axis)

    def moves(self, kind: str, vector: Floats, points: Floats) -> Floats:
        """How far an error moves these (n, 3) points. The `vector` of a stretch or a lean is for each metre down."""
        return np.outer(self.depth_of(points) if kind in ("stretch", "lean") else np.ones(len(points)), vector)


def find_holes(tx: Floats, rx: Floats) -> tuple[list[Hole], Ints]:
    """The holes, and for each ray that of its source and of its receiver: shape (2, rays), and -1 for none.

    A hole is a steep and nearly straight chain of stations, each of which is joined to the nearest one below it. Holes
    are named A, B, C and so on in order of x, and then of y. One that is not vertical must have been surveyed.
    """
    stations, station_of = distinct_points(np.vstack([tx, rx]))
    reach = MAX_STRAY_SHARE * float(np.median(np.linalg.norm(rx - tx, axis=1)))
    chain_of = np.zeros(len(stations), int)
    toes = np.zeros((0, 3))  # the lowest station so far of each chain
    for station in np.argsort(-stations[:, 2], kind="stable"):
        aside = np.linalg.norm(toes[:, :2] - stations[station, :2], axis=1)
        down = toes[:, 2] - stations[station, 2]
        joins = (aside <= reach) & (aside <= MAX_HORIZONTAL_OVER_VERTICAL * down + reach / 10)
        if joins.any():
            chain_of[station] = np.argmin(np.where(joins, aside, np.inf))
            toes[chain_of[station]] = stations[station]
        else:
            chain_of[station] = len(toes)
            toes = np.vstack([toes, stations[station]])

    hole_of_chain = np.full(len(toes), -1)
    holes: list[Hole] = []
    for chain in np.lexsort(toes[:, 1::-1].T):
        own = stations[chain_of == chain]
        if _is_hole(own, reach):
            hole_of_chain[chain] = len(holes)
            name = chr(ord("A") + len(holes)) if len(holes) < 26 else str(len(holes) + 1)
            surveyed = bool(np.ptp(own[:, :2], axis=0).max() > reach / 100)
            holes.append(Hole(name, own[np.argmax(own[:, 2])], toes[chain], surveyed))
    return holes, hole_of_chain[chain_of][station_of].reshape(2, -1)


def find_panels(tx: Floats, rx: Floats) -> dict[str, Ints]:
    """The rays between each pair of holes, under a name such as 'A-B'. It is empty unless every sensor is in a hole."""
    holes, hole_of = find_holes(tx, rx)
    if (hole_of < 0).any():
        return {}
    pairs, pair_of = np.unique(np.sort(hole_of.T, axis=1), axis=0, return_inverse=True)
    return {
        f"{holes[one].name}-{holes[other].name}": np.flatnonzero(pair_of.ravel() == number)
        for number, (one, other) in enumerate(pairs)
        if one != other
    }


def _is_hole(stations: Floats, reach: float) -> bool:
    if len(stations) < MIN_STATIONS or np.ptp(stations[:, 2]) <= reach:
        return False
    centred = stations - stations.mean(axis=0)
    axis = np.linalg.svd(centred, full_matrices=False)[2][0]
    return bool(np.linalg.norm(centred - np.outer(centred @ axis, axis), axis=1).max() <= reach)

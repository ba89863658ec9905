"""Depth profiles of seismic velocity, straight from the picks: of level crosshole rays, or of a downhole survey."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from tuitomo.engine.seismic import profiles as engine
from tuitomo.engine.seismic.profiles import CODE_DEPTH, Layers
from tuitomo.survey.arrays import Floats, Ints, Mask, distinct_points
from tuitomo.survey.errors import InputError
from tuitomo.survey.table import Table
from tuitomo.workflow.common.number_lists import parse_distances
from tuitomo.workflow.data.gather import Gather, ground_at

MAX_LEVEL_DEGREES = 10.0  # a steeper ray is no level one
# A pick with no sd of its own is given this fraction of the median time.
DEFAULT_RELATIVE_SD = 0.01
# Sensors within this many metres of the ground are on it, and sources within this many of each other are one.
SURFACE_TOLERANCE = 0.5
# Receivers are in a hole if their depths span at least this many times their horizontal spread.
MIN_HOLE_ASPECT = 2.0
# Vs30 is not extrapolated from a profile that is shallower than this, in metres.
MIN_VS30_DEPTH = 10.0

Method = Literal["level crosshole", "downhole"]


@dataclass(frozen=True)
class Profile:
    """One wave's velocity against depth below the ground.

    `depth` is each layer's: that of its level ray, or the middle of its interval. `refracted` marks the levels at
    which a head wave may have come first. `rays` are those that were used, at `ray_depth`; `modelled` are their times.
    """

    gather: Gather
    method: Method
    layers: Layers
    depth: Floats
    refracted: Mask
    rays: Table
    ray_depth: Floats
    modelled: Floats
    notes: list[str] = field(default_factory=list)

    @property
    def wave(self) -> str:
        """The letter of its wave, "p" or "s"."""
        return self.gather.record.wave

    @property
    def bottom(self) -> float:
        """The depth that it reaches, in metres."""
        return float(self.layers.edges[-1])

    @property
    def unmeasured(self) -> str:
        """A clause on what the profile lacks of the top 30 m, if that is too much for a Vs30; else empty."""
        if self.bottom < MIN_VS30_DEPTH:
            return f"the profile does not reach {MIN_VS30_DEPTH:g} m"
        if self.method == "downhole":  # each time covers all the ground above its receiver
            return f"its first receiver lies below {CODE_DEPTH:g} m" * bool(self.ray_depth.min() > CODE_DEPTH)
        if not self.gather.depths and _ground(self.gather, self.gather.table):
            return "its positions do not say where the ground surface is"
        above = np.append(-engine.LEVEL_REACH, self.depth[:-1])
        gaps = np.flatnonzero(
            np.minimum(self.depth, CODE_DEPTH + engine.LEVEL_REACH) - above > 2 * engine.LEVEL_REACH + 1e-6
        )
        return (
            f"no level lies between {max(above[gaps[0]], 0):.3g} and {self.depth[gaps[0]]:.3g} m" if len(gaps) else ""
        )

    @property
    def mean_to_30(self) -> tuple[float, float] | None:
        """The time-averaged velocity of the top 30 m and its sd, which for S is Vs30. None if it is `unmeasured`."""
        if self.unmeasured:
            return None
        value, sd = self.layers.mean_velocity(np.zeros(1), np.array([CODE_DEPTH]))
        return float(value[0]), float(sd[0])


def profile_of(gather: Gather, layers_at: str | None) -> Profile:
    """The profile of a picked gather. `layers_at` lists the depths between a downhole survey's intervals, if given."""
    rays = gather.table.select(gather.used)
    sd = np.where(rays.sd > 0, rays.sd, DEFAULT_RELATIVE_SD * np.median(rays.time))
    rays = Table(rays.tx, rays.rx, rays.time, sd, rays.time_unit)
    if np.ptp(rays.tx[:, 2]) > SURFACE_TOLERANCE or _ground(gather, rays) - rays.tx[0, 2] > SURFACE_TOLERANCE:
        if layers_at:
            raise InputError(
                f"{gather.name} is no downhole survey, so it has a value at each level", "Leave out --layers"
            )
        return _level_profile(gather, rays)
    return _downhole_profile(gather, rays, layers_at)


def _ground(gather: Gather, rays: Table) -> float:
    """The elevation from which depths count: the ground at the holes; else 0, or if that is far, the top sensor."""
    record = gather.record
    if gather.depths:
        holes = (record.rx_hole,) if record.mode == "vrp" else (record.tx_hole, record.rx_hole)
        return float(np.mean([ground_at(gather.project, hole)[2] for hole in holes]))
    heights = np.append(rays.tx[:, 2], rays.rx[:, 2])
    return 0.0 if -max(np.ptp(heights), CODE_DEPTH) <= heights.max() <= 0 else float(heights.max())


def _level_profile(gather: Gather, rays: Table) -> Profile:
    """A velocity at each source's depth, from its most nearly level ray and any repeats of that."""
    steepness = np.abs(rays.angle)
    source = gather.sides[0].number[gather.used]
    least = np.full(source.max() + 1, np.inf)
    np.minimum.at(least, source, steepness)
    level = np.flatnonzero((steepness <= least[source] + 1e-6) & (steepness <= MAX_LEVEL_DEGREES))
    if not len(level):
        cause = f"{gather.name} has no level rays between holes, and no source on the ground above its receivers"
        raise InputError(cause, "Invert it instead")

    rays = rays.select(level)
    ray_depth = _ground(gather, gather.table) - (rays.tx[:, 2] + rays.rx[:, 2]) / 2
    depth, group = distinct_points(np.round(ray_depth[:, None], 2))
    distance = _mean(rays.distance, group)
    time = distance * _mean(rays.time / rays.distance, group)
    layers = engine.level_layers(depth[:, 0], distance, time, _mean(rays.sd, group))
    refracted = engine.may_be_refracted(layers, depth[:, 0], distance)

    notes = []
    if refracted.any():
        depths = ", ".join(f"{at:.3g}" for at in depth[refracted, 0])
        notes.append(f"At {depths} m a wave along a faster layer may come first, so the velocity may be too high.")
    if gather.depths and all(
        len(gather.project.holes[hole].path) == 2 for hole in (gather.record.tx_hole, gather.record.rx_hole)
    ):
        notes.append("The holes are taken as straight. An error in their distance is as large in the velocity.")
    modelled = rays.distance * layers.slowness[group]
    return Profile(gather, "level crosshole", layers, depth[:, 0], refracted, rays, ray_depth, modelled, notes)


def _mean(values: Floats, group: Ints) -> Floats:
    return np.asarray(np.bincount(group, values) / np.bincount(group))


def _downhole_profile(gather: Gather, rays: Table, layers_at: str | None) -> Profile:
    """Interval velocities below the source that is nearest to the hole."""
    if np.ptp(rays.rx[:, 2]) <= MIN_HOLE_ASPECT * np.ptp(rays.rx[:, :2], axis=0).max():
        raise InputError(f"{gather.name} has no receivers down a hole", "Invert it instead")
    from_hole = np.linalg.norm(rays.tx[:, :2] - rays.rx[np.argmax(rays.rx[:, 2]), :2], axis=1)
    depth = rays.tx[:, 2] - rays.rx[:, 2]
    used = np.flatnonzero((from_hole <= from_hole.min() + SURFACE_TOLERANCE) & (depth > 0))
    if not len(used):
        raise InputError(f"{gather.name} has no receivers below its source", "Check the sign of its depths")
    used = used[np.argsort(depth[used], kind="stable")]
    rays = rays.select(used)
    depth = depth[used]
    offset = np.linalg.norm((rays.rx - rays.tx)[:, :2], axis=1)

    if layers_at:
        inner = [at for at in parse_distances(layers_at, "a depth") if 0 < at < depth[-1]]
        edges = np.unique([0, *inner, depth[-1]])
        if (empty := np.diff(np.searchsorted(depth, edges + 1e-9)) == 0).any():
            raise InputError(
                f"No pick of {gather.name} lies in the interval below {edges[np.argmax(empty)]:g} m",
                "Give fewer --layers",
            )
    else:
        edges = engine.resolved_edges(depth, offset, rays.time, rays.sd)
    layers, residual = engine.fit_downhole(edges, depth, offset, rays.time, rays.sd)
    middle = (edges[:-1] + edges[1:]) / 2
    return Profile(gather, "downhole", layers, middle, np.zeros(len(middle), bool), rays, depth, rays.time - residual)

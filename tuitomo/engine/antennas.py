"""Corrections for extended sources and receivers, and for long antennas (Salcedo Arciniega 2021, 3.2, 4.3, 4.4).

`ends` are the (traces, 3) centres of the source and of the receiver, in metres, and `axes` are the unit directions in
which they extend.
"""

import numpy as np

from tuitomo.engine.trend import fit_coarse, robust_fit
from tuitomo.survey.arrays import Floats, distinct_points
from tuitomo.survey.plane import Plane
from tuitomo.survey.table import Table

Pair = tuple[Floats, Floats]  # an array for the sources, and one for the receivers

KNOTS = np.arange(-90, 91, 15.0)  # degrees from the face's normal, between which an antenna curve is linear
PLACES_ON_HALF_AN_ANTENNA = 4
MIN_RAYS_PER_KNOT = 3.0  # a knot with fewer rays near it is too poorly known to be fitted


def upward(directions: Floats) -> Floats:
    """Return unit vectors along these (n, 3) directions, each signed so that its largest component is positive."""
    largest = np.take_along_axis(directions, np.argmax(np.abs(directions), axis=1)[:, None], axis=1)
    return np.asarray(
        directions * np.sign(largest) / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    )


def face_directions(tx: Floats, rx: Floats) -> Pair:
    """Return the (traces, 3) directions in which sources and receivers extend, if they are not in holes.

    A face lies along the side of the block on which its sensor stands, or else along a circle round the layout's
    centre.
    """
    sensors, index = distinct_points(np.concatenate([tx, rx]))
    plane = Plane.fit(sensors)
    points = plane.project(sensors)
    box = np.stack([points.min(axis=0), points.max(axis=0)])

    # The sides are those of the sensors' bounding box. A sensor at a corner belongs to the side with more on it.
    on_side = (np.abs(points[:, None] - box) <= 0.005 * np.ptp(points, axis=0).max()).reshape(-1, 4)
    sensors_on_side = on_side * on_side.sum(axis=0)
    along_side = np.eye(2)[1 - np.argmax(sensors_on_side, axis=1) % 2]
    radial = points - box.mean(axis=0)
    tangent = radial[:, ::-1] * (1, -1)
    in_plane = np.where(sensors_on_side.max(axis=1, keepdims=True) >= 2, along_side, tangent)
    directions = upward(in_plane @ np.array([plane.along, plane.up]))[index]
    return directions[: len(tx)], directions[len(tx) :]


def nearest_points(ends: Pair, axes: Pair, widths: tuple[float, float], count: int) -> Pair:
    """Return each trace's nearest pair of points on the source's face and the receiver's, as (traces, 3).

    `count` points are tried evenly across each face, edges included. `widths` are those of the two faces, in metres.
    """
    offsets = np.linspace(-0.5, 0.5, count)
    tx, rx = (
        end[:, None] + axis[:, None] * (width * offsets)[:, None]
        for end, axis, width in zip(ends, axes, widths, strict=True)
    )
    # Between equally near pairs, the one nearer the centres wins.
    tie_break = 1e-9 * (offsets[:, None] ** 2 + offsets**2)
    gaps = (tx - ends[0][:, None])[:, :, None] - (rx - ends[0][:, None])[:, None]
    distances = np.linalg.norm(gaps, axis=3) + tie_break
    tx_point, rx_point = np.divmod(distances.reshape(len(tx), -1).argmin(axis=1), count)
    return tx[np.arange(len(tx)), tx_point], rx[np.arange(len(rx)), rx_point]


def _angles(ends: Pair, axes: Pair) -> Floats:
    """Return each ray's degrees from the normal of its source's face and of its receiver's, as (2, traces)."""
    ray = ends[1] - ends[0]
    sines = (np.stack(axes) * ray).sum(axis=2) / np.maximum(np.linalg.norm(ray, axis=1), 1e-300)
    return np.asarray(np.degrees(np.arcsin(np.clip(sines, -1, 1))))


def _shifts(ends: Pair, axes: Pair, curve: Floats) -> Floats:
    """Return the (2, traces) metres by which the source's and the receiver's effective points lie along their axes.

    Each row of `curve` is an angle in degrees from the normal, and the metres by which an effective point then lies
    along its antenna toward the other one.
    """
    angles = _angles(ends, axes)
    curve = curve[np.argsort(curve[:, 0])]
    return np.asarray(np.sign(angles) * np.interp(angles, curve[:, 0], curve[:, 1]) * [[1], [-1]])


def effective_points(ends: Pair, axes: Pair, curve: Floats) -> Pair:
    """Return the points along the antennas at which each ray begins and ends, by the antenna `curve`.

    They are rounded to a few places on each antenna, as every distinct source must be traced by itself.
    """
    step = np.abs(curve[:, 1]).max() / PLACES_ON_HALF_AN_ANTENNA or 1.0
    shifts = np.round(_shifts(ends, axes, curve) / step) * step
    return ends[0] + shifts[0, :, None] * axes[0], ends[1] + shifts[1, :, None] * axes[1]


def antenna_factor(ends: Pair, axes: Pair, curve: Floats, traced: Pair | None = None) -> Floats:
    """Return the factors that turn times between the antennas' effective points into times between `traced` points.

    Those are the centres, unless they are given. `curve` is as for `_shifts`.
    """
    shifts = _shifts(ends, axes, curve)
    effective = ends[1] + shifts[1, :, None] * axes[1] - ends[0] - shifts[0, :, None] * axes[0]
    tx, rx = traced or ends
    lengths = np.maximum(np.linalg.norm([rx - tx, effective], axis=2), 1e-9)
    return np.asarray(lengths[0] / lengths[1])


def fit_antenna(table: Table, axes: Pair, velocity: float | None = None, pattern: Floats | None = None) -> Floats:
    """Fit the antenna curve that best explains the times, as the (knots, 2) rows that `antenna_factor` takes.

    The medium is uniform if its `velocity` is given, in m/s; otherwise a coarse velocity model is fitted too. With a
    `pattern`, such as a curve from air, only its scale on each side of the normal is fitted.
    """
    ends = (table.tx, table.rx)
    angles = _angles(ends, axes)
    knot_weights = np.stack([np.interp(angles, KNOTS, row) for row in np.eye(len(KNOTS))], axis=2)  # (2, traces, knots)
    rays_at_knot = knot_weights.sum(axis=(0, 1))  # each ray counts at both of its ends
    fitted = (rays_at_knot >= 2 * MIN_RAYS_PER_KNOT) & (KNOTS != 0)
    basis = np.eye(len(KNOTS))[:, fitted]
    if pattern is not None:
        basis = np.interp(KNOTS, pattern[:, 0], pattern[:, 1])[:, None] * np.column_stack([KNOTS < 0, KNOTS > 0])
    shortening = (np.abs(np.sin(np.radians(angles)))[..., None] * knot_weights).sum(axis=0) @ basis
    returned = fitted | (KNOTS == 0)

    # The ray's shortening is only nearly linear in the shifts, so the fit is repeated on the corrected times.
    shifts = np.zeros(len(KNOTS))
    for _ in range(4):
        time = table.time * antenna_factor(ends, axes, np.column_stack([KNOTS, shifts]))
        terms = -shortening * np.median(time / table.distance)
        if velocity is None:
            step = fit_coarse(Table(*ends, time, table.sd, table.time_unit), terms).coefficients
        else:  # its own time zero comes from the rays near the normal
            design = np.column_stack([terms * velocity, np.ones(len(time))])
            step = robust_fit(design, time * velocity - table.distance)[:-1]
        shifts = shifts + basis @ step
    return np.column_stack([KNOTS, shifts])[returned]

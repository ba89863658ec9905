"""Corrections for sources and receivers that are not points (Salcedo Arciniega 2021, 3.2, 4.3 and 4.4).

`ends` are the (traces, 3) centres of the source and of the receiver, and `axes` the unit directions
in which they extend.
"""

import numpy as np

from tuitomo.engine.trend import fit_coarse, robust_fit
from tuitomo.survey.arrays import Floats, distinct_points
from tuitomo.survey.plane import Plane
from tuitomo.survey.table import Table

Pair = tuple[Floats, Floats]
KNOTS = np.arange(-90, 91, 15.0)  # degrees from the face's normal
FEWEST_AT_KNOT = 3.0  # rays


def upward(directions: Floats) -> Floats:
    """Unit vectors along these, turned so that their largest component is positive."""
    largest = np.take_along_axis(directions, np.argmax(np.abs(directions), axis=1)[:, None], axis=1)
    return np.asarray(
        directions * np.sign(largest) / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    )


def face_directions(tx: Floats, rx: Floats) -> Pair:
    """For free positions: along the side of the block on which a sensor stands, or else round the centre."""
    sensors, index = distinct_points(np.concatenate([tx, rx]))
    plane = Plane.fit(sensors)
    points = plane.project(sensors)
    limits = np.stack([points.min(axis=0), points.max(axis=0)])
    on_side = (np.abs(points[:, None] - limits) <= 0.005 * np.ptp(points, axis=0).max()).reshape(-1, 4)
    company = on_side * on_side.sum(axis=0)  # a sensor at a corner belongs to the side with more on it
    radial = points - limits.mean(axis=0)
    flat = np.where(
        company.max(axis=1, keepdims=True) >= 2,
        np.eye(2)[1 - np.argmax(company, axis=1) % 2],
        radial[:, ::-1] * (1, -1),
    )
    directions = upward(flat @ np.array([plane.along, plane.up]))[index]
    return directions[: len(tx)], directions[len(tx) :]


def nearest_points(ends: Pair, axes: Pair, widths: tuple[float, float], count: int) -> Pair:
    """Of `count` points evenly across each face, edges included, the two that are nearest to each other."""
    offsets = np.linspace(-0.5, 0.5, count)
    tx, rx = (
        end[:, None] + axis[:, None] * (width * offsets)[:, None]
        for end, axis, width in zip(ends, axes, widths, strict=True)
    )
    # Between equally near pairs, the one nearer the centres wins.
    central = 1e-9 * (offsets[:, None] ** 2 + offsets**2)
    gaps = (tx - ends[0][:, None])[:, :, None] - (rx - ends[0][:, None])[:, None]
    first, second = np.divmod((np.linalg.norm(gaps, axis=3) + central).reshape(len(tx), -1).argmin(axis=1), count)
    return tx[np.arange(len(tx)), first], rx[np.arange(len(rx)), second]


def _angles(ends: Pair, axes: Pair) -> Floats:
    """(2, traces): each ray's angle from the normal of its source's face, and of its receiver's."""
    ray = ends[1] - ends[0]
    sines = (np.stack(axes) * ray).sum(axis=2) / np.maximum(np.linalg.norm(ray, axis=1), 1e-300)
    return np.asarray(np.degrees(np.arcsin(np.clip(sines, -1, 1))))


def antenna_factor(ends: Pair, axes: Pair, curve: Floats) -> Floats:
    """What turns a time between the antennas' effective points into one between their centres.

    `curve` rows are an angle, and the metres by which each effective point then lies toward the other
    antenna. Scaling the time, not moving the points, keeps the number of sources small.
    """
    angles = _angles(ends, axes)
    ray = ends[1] - ends[0]
    curve = curve[np.argsort(curve[:, 0])]
    shifts = np.sign(angles) * np.interp(angles, curve[:, 0], curve[:, 1])
    effective = ray - shifts[0, :, None] * axes[0] - shifts[1, :, None] * axes[1]
    return np.asarray(
        np.maximum(np.linalg.norm(ray, axis=1), 1e-9) / np.maximum(np.linalg.norm(effective, axis=1), 1e-9)
    )


def fit_antenna(table: Table, axes: Pair, velocity: float | None = None, pattern: Floats | None = None) -> Floats:
    """The curve under which the times are best explained: in a medium of known `velocity`, or else in the ground.

    With a `pattern`, such as one from air, only its scale on each side of the normal is fitted.
    """
    ends = (table.tx, table.rx)
    angles = _angles((table.tx, table.rx), axes)
    hats = np.stack([np.interp(angles, KNOTS, row) for row in np.eye(len(KNOTS))], axis=2)
    knots = (hats.sum(axis=(0, 1)) >= 2 * FEWEST_AT_KNOT) & (KNOTS != 0)
    basis = np.eye(len(KNOTS))[:, knots]
    if pattern is not None:
        basis = np.interp(KNOTS, pattern[:, 0], pattern[:, 1])[:, None] * np.column_stack([KNOTS < 0, KNOTS > 0])
    shortening = (np.abs(np.sin(np.radians(angles)))[..., None] * hats).sum(axis=0) @ basis
    shown = knots | (KNOTS == 0)
    shifts = np.zeros(len(KNOTS))
    for _ in range(4):
        time = table.time * antenna_factor(ends, axes, np.column_stack([KNOTS, shifts]))
        terms = -shortening * np.median(time / table.distance)
        if velocity is None:
            step = fit_coarse(Table(*ends, time, table.sd, table.time_unit), terms).coefficients
        else:  # its own time zero comes from the rays near the normal
            step = robust_fit(
                np.column_stack([terms * velocity, np.ones(len(time))]), time * velocity - table.distance
            )[:-1]
        shifts = shifts + basis @ step
    return np.column_stack([KNOTS, shifts])[shown]

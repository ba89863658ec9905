"""Velocity against depth, from level crosshole rays or from a downhole survey, and the mean over the top 30 m.

Depths are in metres below the ground, times in seconds and velocities in m/s. The ground is taken as level layers.
"""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.seismic.moduli import Measured
from tuitomo.survey.arrays import Floats, Mask

# The depth over which building codes average the S velocity.
LEVEL_REACH = 3.0  # metres: a level ray says nothing of the ground further above or below it
CODE_DEPTH = 30.0
# Where the user sets no intervals, each is made thick enough for its velocity to have about this relative sd.
INTERVAL_RELATIVE_SD = 0.1
# The choice of onset and the trigger delay all the picks alike, by about this many times the sd of one.
SHARED_ERROR_SDS = 1.5
# The fit of the downhole times stops at this change of log slowness, or after so many steps.
CONVERGED_CHANGE = 1e-6
MAX_ITERATIONS = 60
# One step changes a slowness by at most this, in its log, since the rays bend as it does.
MAX_STEP = 0.5
# The sd of a layer's log slowness before any pick is seen. It is so wide that it only holds a layer that no pick does.
PRIOR_LOG_SD = 3.0
# Halvings of the range of a ray's parameter, which find it to the precision of a float.
BISECTIONS = 52


@dataclass(frozen=True)
class Layers:
    """Level layers from the surface down. `covariance` is that of their slownesses."""

    edges: Floats  # one more than the layers
    slowness: Floats
    covariance: Floats

    @property
    def velocity(self) -> Measured:
        """Each layer's velocity."""
        return Measured(1 / self.slowness, np.sqrt(np.diag(self.covariance)) / self.slowness**2)

    def mean_velocity(self, top: Floats, bottom: Floats) -> Measured:
        """Return thickness over vertical traveltime, between each pair of depths. The last layer goes on downward."""
        edges = np.append(self.edges[:-1], np.inf)
        shares = _thicknesses(edges, top, bottom) / (bottom - top)[:, None]
        slowness = shares @ self.slowness
        return Measured(1 / slowness, np.sqrt(((shares @ self.covariance) * shares).sum(axis=1)) / slowness**2)


def level_layers(depth: Floats, distance: Floats, time: Floats, sd: Floats) -> Layers:
    """Return a layer for each level ray, in order of `depth`. It reaches half-way to the next.

    The first reaches up to the surface only if that is within `LEVEL_REACH`.
    """
    half_step = (depth[-1] - depth[-2]) / 2 if len(depth) > 1 else 0.0
    top = min(0, depth[0]) if depth[0] <= LEVEL_REACH else depth[0] - min(np.ptp(depth[:2]) / 2, LEVEL_REACH)
    edges = np.concatenate([[top], (depth[1:] + depth[:-1]) / 2, [depth[-1] + half_step]])
    shared = _shared_sd(sd) / distance
    return Layers(edges, time / distance, np.diag((sd / distance) ** 2) + np.outer(shared, shared))


def _shared_sd(sd: Floats) -> float:
    """Return the sd of the error that all the times have in common, which no number of picks averages away."""
    return SHARED_ERROR_SDS * float(np.median(sd))


def may_be_refracted(layers: Layers, depth: Floats, distance: Floats) -> Mask:
    """Return the levels at which a head wave along a faster layer could have come first.

    Their velocity is then too high, and the true one is unknown. The faster layer must be faster by two sds.
    """
    velocity, sd = layers.velocity
    faster = velocity - velocity[:, None] > 2 * np.hypot(sd, sd[:, None])  # by level, and by the other layer
    gap = np.maximum(layers.edges[:-1] - depth[:, None], depth[:, None] - layers.edges[1:])
    vertical_slowness = np.sqrt(np.maximum(layers.slowness[:, None] ** 2 - layers.slowness**2, 0))
    # The leg down to the layer and back must fit between the holes, at the critical angle.
    legs = 2 * gap * layers.slowness / np.maximum(vertical_slowness, 1e-300)
    head_wave = distance[:, None] * layers.slowness + 2 * gap * vertical_slowness
    return np.asarray(
        (faster & (legs < distance[:, None]) & (head_wave < (distance * layers.slowness)[:, None])).any(axis=1)
    )


def resolved_edges(depth: Floats, offset: Floats, time: Floats, sd: Floats) -> Floats:
    """Return the thinnest intervals between downhole receivers, in order of `depth`, that the picks' sd can resolve."""
    vertical_time = time * depth / np.hypot(depth, offset)
    edges = [0.0]
    top_time = top_sd = 0.0
    for at, elapsed, error in zip(depth, vertical_time, sd, strict=True):
        if at > edges[-1] and INTERVAL_RELATIVE_SD * (elapsed - top_time) >= np.hypot(error, top_sd):
            edges.append(float(at))
            top_time = elapsed
            top_sd = error
    # What is left at the bottom joins the last interval.
    return np.array([*edges[: max(len(edges) - 1, 1)], depth[-1]])


def fit_downhole(edges: Floats, depth: Floats, offset: Floats, time: Floats, sd: Floats) -> tuple[Layers, Floats]:
    """Fit layers to the times from a source on the surface, by least squares along rays that obey Snell's law.

    `offset` is each receiver's horizontal distance from the source. Also returns the residuals. Where they exceed
    the picks' sd, the layers' covariance is raised to match.
    """
    thickness = _thicknesses(edges, np.zeros(len(depth)), depth)
    start = np.log(np.median(time / np.hypot(depth, offset)))
    log_slowness = np.full(len(edges) - 1, start)
    for _ in range(MAX_ITERATIONS):
        slowness = np.exp(log_slowness)
        layer_times = _ray_lengths(thickness, slowness, offset) * slowness
        residual = time - layer_times.sum(axis=1)
        jacobian = layer_times / sd[:, None]
        covariance = np.linalg.inv(jacobian.T @ jacobian + np.eye(len(slowness)) / PRIOR_LOG_SD**2)
        step = covariance @ (jacobian.T @ (residual / sd) + (start - log_slowness) / PRIOR_LOG_SD**2)
        if np.abs(step).max() < CONVERGED_CHANGE:
            break
        log_slowness += step * min(1, MAX_STEP / np.abs(step).max())

    excess = max(float(((residual / sd) ** 2).sum()) / max(len(time) - len(slowness), 1), 1)
    shared = covariance @ jacobian.T @ (_shared_sd(sd) / sd)
    covariance = excess * covariance + np.outer(shared, shared)
    return Layers(edges, slowness, covariance * np.outer(slowness, slowness)), residual


def _thicknesses(edges: Floats, top: Floats, bottom: Floats) -> Floats:
    """Return how much of each layer lies between each pair of depths: (pairs, layers)."""
    return np.asarray(np.maximum(np.minimum(edges[1:], bottom[:, None]) - np.maximum(edges[:-1], top[:, None]), 0))


def _ray_lengths(thickness: Floats, slowness: Floats, offset: Floats) -> Floats:
    """Return each ray's length in each layer, for the ray that crosses these (rays, layers) and reaches its offset."""
    low = np.zeros(len(offset))
    high = np.where(thickness > 0, slowness, np.inf).min(axis=1)
    for _ in range(BISECTIONS):
        parameter = (low + high) / 2
        sine = np.where(thickness > 0, parameter[:, None] / slowness, 0)
        lengths = thickness / np.sqrt(np.maximum(1 - sine**2, 1e-30))
        short = (lengths * sine).sum(axis=1) < offset
        low = np.where(short, parameter, low)
        high = np.where(short, high, parameter)
    return np.asarray(lengths)

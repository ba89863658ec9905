"""Fast sweeping for the factored eikonal equation, and its adjoint.

The time from one source is T = T0 τ, where the factor T0 is the time in a uniform medium like that at the source.

A node is reached through one of the eight triangles round it, which keeps the scheme upwind at any tilt. Fast sweeping
with first-order differences finds the order in which the wave reaches the nodes. One pass in that order then solves
with second-order differences. Each node depends on earlier ones alone, so the adjoint is that pass run backward.

Nodes are numbered with z fastest. The two outermost rings are never reached, so that no index needs a check. `medium`
defines H, q1, q3, a, b and c.
"""

import math
from typing import NamedTuple

import numpy as np

from tuitomo.engine.eikonal.medium import along_ray, group_velocity, medium_at, solve_tau, to_axis_frame
from tuitomo.engine.jit import inlined, kernel
from tuitomo.survey.arrays import Floats, Ints, Mask

RIM_NODES = 2  # rings of nodes at the edge that are never reached: a second-order difference looks two nodes back

# The eight steps from a neighbour to a node, in turn round it. A `direction` is an index into them.
NEIGHBOUR_STEPS = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)])

FACTORED_RADIUS_STEPS = 4.0  # diagonal steps from the source, within which the order of arrival needs the factor
MIN_GAIN_STEPS = 0.01  # of the time over one step: a smaller gain cannot change the order of arrival
# Where τ falls by more than this factor in a step, as it does just outside a slow patch round the source, a
# second-order difference would carry the fall on, to a time earlier than any ray's.
MAX_TAU_FALL = 1.1
RADIX_BITS = 11  # that are sorted in one pass


class Mesh(NamedTuple):
    """The nodes and their media, which all the sources share."""

    media: Floats  # (nodes, 5)
    costs: Floats  # (nodes, 4): the time over each of the first four `steps`; the others are their opposites
    steps: Floats  # (8, 2) metres
    offsets: Ints  # what each step adds to a node's number
    nx: int  # nodes along x, the border included
    nz: int
    isotropic: bool


class TimeField(NamedTuple):
    """One source's solution at each node: `time` = T0 `tau`, in seconds. It is infinite until the node is reached."""

    factor: Floats  # (nodes, 3): T0, and its gradient
    tau: Floats
    time: Floats


class Seeds(NamedTuple):
    """The four nodes round a source, from which its solution starts."""

    nodes: Ints
    bilinear_weights: Floats
    spans: Floats  # from the source to each, in metres


class Tape(NamedTuple):
    """The record of how each node's τ was found, from which the adjoint is computed.

    To first order, dτ = Σ weights dτ(parents) - gain dH / 2, where H is taken at the slowness (q1, q3).
    """

    parents: Ints  # (nodes, 4)
    weights: Floats  # (nodes, 4)
    local: Floats  # (nodes, 3): gain, q1, q3


@kernel
def step_costs(media: Floats, steps: Floats) -> Floats:
    """Return, as (media, 4), the time in seconds that each medium takes over each of the first four `steps`."""
    costs = np.empty((len(media), 4))
    for node in range(len(media)):
        for direction in range(4):
            costs[node, direction] = along_ray(medium_at(media, node), steps[direction, 0], steps[direction, 1])[0]
    return costs


@inlined
def _difference(
    mesh: Mesh, field: TimeField, node: int, direction: int, second_order: bool
) -> tuple[float, float, float]:
    """Write the change of T over one step into a node as α τ - β. Return α, β and the far node's weight.

    The far node is two steps back. Its weight is 0 in a first-order difference, and 0.5 in a second-order one.
    """
    near = node - mesh.offsets[direction]
    far = node - 2 * mesh.offsets[direction]
    factor = field.factor[node, 0]
    factor_change = field.factor[node, 1] * mesh.steps[direction, 0] + field.factor[node, 2] * mesh.steps[direction, 1]
    if second_order and field.time[far] < field.time[near] and field.tau[far] < MAX_TAU_FALL * field.tau[near]:
        return factor_change + 1.5 * factor, factor * (2 * field.tau[near] - 0.5 * field.tau[far]), 0.5
    return factor_change + factor, factor * field.tau[near], 0.0


@inlined
def _update(
    mesh: Mesh, field: TimeField, node: int, second_order: bool
) -> tuple[float, int, int, float, float, float, float, float, float]:
    """Solve for one node's τ from its neighbours.

    Returns τ; the directions of the main step and of the other step, between which the ray comes in; the main step's
    share of the ray and its far node's weight; the same two for the other step; and q1 and q3.

    The main step is from the neighbour that gives the earliest time by a straight step. If the other step's share is 0,
    the ray is that straight step.
    """
    main = 0
    earliest = math.inf
    for direction in range(8):
        time = field.time[node - mesh.offsets[direction]] + mesh.costs[node, direction & 3]
        if time < earliest:
            main = direction
            earliest = time
    if earliest == math.inf:
        return math.inf, 0, 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    medium = medium_at(mesh.media, node)

    # Try the two triangles beside the main step, the one with the quicker neighbour first.
    first_side = (main + 1) & 7
    second_side = (main - 1) & 7
    if (
        field.time[node - mesh.offsets[second_side]] + mesh.costs[node, second_side & 3]
        < field.time[node - mesh.offsets[first_side]] + mesh.costs[node, first_side & 3]
    ):
        first_side, second_side = second_side, first_side
    alpha, beta, main_far_weight = _difference(mesh, field, node, main, second_order)
    e1, e3 = to_axis_frame(medium, mesh.steps[main, 0], mesh.steps[main, 1])
    for side in range(2):
        other = second_side if side else first_side
        if field.time[node - mesh.offsets[other]] == math.inf:
            continue
        gamma, delta, other_far_weight = _difference(mesh, field, node, other, second_order)
        f1, f3 = to_axis_frame(medium, mesh.steps[other, 0], mesh.steps[other, 1])

        # The differences along the steps e and f give the slowness as q = u τ - v.
        scale = 1 / (e1 * f3 - e3 * f1)
        u1 = (alpha * f3 - gamma * e3) * scale
        u3 = (gamma * e1 - alpha * f1) * scale
        v1 = (beta * f3 - delta * e3) * scale
        v3 = (delta * e1 - beta * f1) * scale
        tau = solve_tau(medium, u1, u3, v1, v3)
        q1 = u1 * tau - v1
        q3 = u3 * tau - v3
        g1, g3 = group_velocity(medium, q1, q3)
        # The solution is upwind if the ray, along g, lies between the two steps.
        main_share = (g1 * f3 - g3 * f1) * scale
        other_share = (g3 * e1 - g1 * e3) * scale
        if main_share >= 0 and other_share > 0 and tau * field.factor[node, 0] > field.time[node - mesh.offsets[main]]:
            gain = 1 / (main_share * alpha + other_share * gamma)
            return tau, main, other, main_share * gain, main_far_weight, other_share * gain, other_far_weight, q1, q3
    return (mesh.costs[node, main & 3] + beta) / alpha, main, main, 1 / alpha, main_far_weight, 0.0, 0.0, 0.0, 0.0


@kernel
def sweep(mesh: Mesh, field: TimeField, seeds: Ints) -> None:
    """Fill `field` by first-order fast sweeping from the `seeds`, to find the order in which nodes are reached.

    The first four sweeps run outward from the source, and later ones visit only the nodes that may have changed.
    """
    waiting = np.zeros(len(field.time), np.bool_)
    is_seed = np.zeros(len(field.time), np.bool_)
    is_seed[seeds] = True
    near_time = FACTORED_RADIUS_STEPS * mesh.costs[seeds[0], 1]
    for seed in seeds:
        waiting[seed + mesh.offsets] = True

    source_x = seeds[0] // mesh.nz
    source_z = seeds[0] % mesh.nz
    sweep_number = 0  # its two lowest bits give the sweep's direction along x and z
    busy = True
    while busy:
        step_x = 1 - 2 * (sweep_number & 1)
        step_z = 1 - (sweep_number & 2)
        first_x, last_x = (RIM_NODES, mesh.nx - RIM_NODES) if step_x > 0 else (mesh.nx - RIM_NODES - 1, RIM_NODES - 1)
        first_z, last_z = (RIM_NODES, mesh.nz - RIM_NODES) if step_z > 0 else (mesh.nz - RIM_NODES - 1, RIM_NODES - 1)
        if sweep_number < 4:
            first_x = source_x + (sweep_number & 1)
            first_z = source_z + (sweep_number >> 1)
        busy = sweep_number < 4
        for ix in range(first_x, last_x, step_x):
            for node in range(ix * mesh.nz + first_z, ix * mesh.nz + last_z, step_z):
                if waiting[node] and not is_seed[node]:
                    waiting[node] = False
                    busy = True
                    _relax(mesh, field, waiting, node, near_time)
        sweep_number += 1


@inlined
def _godunov_time(mesh: Mesh, field: TimeField, node: int) -> float:
    """Return a node's time by Godunov's four-point upwind scheme, with no factor.

    It is quick, and good enough for the order of arrival in an isotropic model.
    """
    time = field.time
    cost_x = mesh.costs[node, 0]
    cost_z = mesh.costs[node, 2]
    time_x = min(time[node - mesh.nz], time[node + mesh.nz])
    time_z = min(time[node - 1], time[node + 1])
    if time_x + cost_x <= time_z or time_z + cost_z <= time_x:
        return min(time_x + cost_x, time_z + cost_z)
    cost_squared = cost_x**2 + cost_z**2
    root = math.sqrt(cost_squared - (time_x - time_z) ** 2)
    return (time_x * cost_z**2 + time_z * cost_x**2 + cost_x * cost_z * root) / cost_squared


@inlined
def _relax(mesh: Mesh, field: TimeField, waiting: Mask, node: int, near_time: float) -> None:
    """Update one node to first order, and if it gains enough, mark its later neighbours for another visit."""
    time = _godunov_time(mesh, field, node) if mesh.isotropic and field.factor[node, 0] > near_time else math.inf
    if time == math.inf:
        time = _update(mesh, field, node, False)[0] * field.factor[node, 0]
    if time < field.time[node] - MIN_GAIN_STEPS * mesh.costs[node, 0]:
        field.tau[node] = time / field.factor[node, 0]
        field.time[node] = time
        for direction in range(8):
            waiting[node + mesh.offsets[direction]] |= field.time[node + mesh.offsets[direction]] > time


@kernel
def arrival_order(times: Floats) -> Ints:
    """Return the numbers of the nodes that have a time, from the earliest on.

    A positive float32 sorts as its bits do, so a radix sort serves. It is several times quicker than numpy's argsort.
    """
    keys = times.astype(np.float32).view(np.uint32)
    order = np.flatnonzero(times < np.inf)
    spare = np.empty_like(order)
    digits = 1 << RADIX_BITS
    for shift in range(0, 32, RADIX_BITS):
        starts = np.zeros(digits + 1, np.int64)
        for node in order:
            starts[(keys[node] >> shift & digits - 1) + 1] += 1
        starts = np.cumsum(starts)
        for node in order:
            digit = keys[node] >> shift & digits - 1
            spare[starts[digit]] = node
            starts[digit] += 1
        order, spare = spare, order
    return order


@kernel
def solve_second_order(mesh: Mesh, field: TimeField, order: Ints, tape: Tape) -> None:
    """Solve again with second-order differences, taking the nodes in this `order`.

    Only the seeds may have a time beforehand. Each node's dependence on its parents is written to `tape`, unless that
    is empty.
    """
    for node in order:
        tau, main, other, main_share, main_far_weight, other_share, other_far_weight, q1, q3 = _update(
            mesh, field, node, True
        )
        factor = field.factor[node, 0]
        if tau == math.inf:  # no neighbour is earlier, which a sharp contrast at the source can bring about
            tau = field.tau[node]
        field.tau[node] = tau
        field.time[node] = tau * factor
        if not len(tape.local):
            continue

        medium = medium_at(mesh.media, node)
        if other_share == 0:
            q1, q3 = along_ray(medium, mesh.steps[main, 0], mesh.steps[main, 1])[1:]
        g1, g3 = group_velocity(medium, q1, q3)
        e1, e3 = to_axis_frame(medium, mesh.steps[main, 0], mesh.steps[main, 1])
        f1, f3 = to_axis_frame(medium, mesh.steps[other, 0], mesh.steps[other, 1])
        gain = (main_share * (e1 * q1 + e3 * q3) + other_share * (f1 * q1 + f3 * q3)) / (g1 * q1 + g3 * q3)
        tape.local[node, 0] = gain
        tape.local[node, 1] = q1
        tape.local[node, 2] = q3
        steps = (main, main_share, main_far_weight), (other, other_share, other_far_weight)
        for slot, (direction, share, far_weight) in enumerate(steps):
            tape.parents[node, 2 * slot] = node - mesh.offsets[direction]
            tape.parents[node, 2 * slot + 1] = node - 2 * mesh.offsets[direction]
            tape.weights[node, 2 * slot] = factor * share * (1 + 2 * far_weight)
            tape.weights[node, 2 * slot + 1] = -factor * share * far_weight


@inlined
def _add_gradient(mesh: Mesh, node: int, gain: float, q1: float, q3: float, gradient: Floats) -> None:
    """Add -gain dH / 2 to one node's derivatives with respect to a, b, c and the tilt in radians."""
    g1, g3 = group_velocity(medium_at(mesh.media, node), q1, q3)
    gradient[node, 0] -= gain * q1**2 / 2
    gradient[node, 1] -= gain * q3**2 / 2
    gradient[node, 2] += gain * (q1 * q3) ** 2 / 2
    gradient[node, 3] -= gain * (g3 * q1 - g1 * q3)


@kernel
def seed_source(mesh: Mesh, field: TimeField, seeds: Seeds, adjoint: Floats, gradient: Floats) -> None:
    """Set the time at each node round the source, along a straight ray by the trapezoidal rule.

    If `adjoint` is not empty, also add these nodes' part to the (nodes, 4) `gradient`.
    """
    for index, node in enumerate(seeds.nodes):
        field.time[node] = 0
        for corner, other in enumerate(seeds.nodes):
            medium = medium_at(mesh.media, other)
            share = (seeds.bilinear_weights[corner] + (other == node)) / 2
            time, q1, q3 = along_ray(medium, seeds.spans[index, 0], seeds.spans[index, 1])
            field.time[node] += share * time
            if len(adjoint):
                g1, g3 = group_velocity(medium, q1, q3)
                gain = adjoint[node] * share * time / field.factor[node, 0] / (g1 * q1 + g3 * q3)
                _add_gradient(mesh, other, gain, q1, q3, gradient)
        field.tau[node] = field.time[node] / field.factor[node, 0]


@kernel
def propagate_adjoint(mesh: Mesh, tape: Tape, order: Ints, adjoint: Floats, gradient: Floats) -> None:
    """Carry the adjoint field back from the receivers to the source, and add to the gradient on the way.

    `adjoint` comes in as an objective's derivative with respect to each τ, and is changed in place. `gradient` is
    (nodes, 4): the derivatives with respect to a, b, c and the tilt in radians.
    """
    for node in order[::-1]:
        if adjoint[node] != 0:
            for slot in range(4):
                adjoint[tape.parents[node, slot]] += adjoint[node] * tape.weights[node, slot]
            gain = adjoint[node] * tape.local[node, 0]
            _add_gradient(mesh, node, gain, tape.local[node, 1], tape.local[node, 2], gradient)

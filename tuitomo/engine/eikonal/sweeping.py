"""Times from one source, as T = T0 τ, where T0 is the time in uniform ground like that at the source.

A node is reached through one of the eight triangles round it, which keeps the scheme upwind at any tilt. Fast sweeping
with first-order differences finds the order in which the wave reaches the nodes. One pass in that order then solves
with second-order differences. Each node depends on earlier ones alone, so the adjoint is that pass run backward.

Nodes are numbered with z fastest. The two outermost rings are never reached, so that no index needs a check.
"""

import math
from typing import NamedTuple

import numpy as np

from tuitomo.engine.eikonal.medium import along_ray, crossing, group, medium_at, turned
from tuitomo.engine.jit import inlined, kernel
from tuitomo.survey.arrays import Floats, Ints, Mask

RIM = 2
AROUND = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)])  # from a neighbour to a node
NEAR = 4.0  # steps from the source, within which the order needs the factor
SETTLED = 0.01  # of the time over one step: a smaller gain cannot change the order


class Mesh(NamedTuple):
    """What every source shares."""

    media: Floats  # (nodes, 5)
    costs: Floats  # (nodes, 4): the time over each of the first four `steps`; the others are their opposites
    steps: Floats  # (8, 2) metres
    offsets: Ints  # what each step adds to a node's number
    nx: int
    nz: int
    isotropic: bool


class Front(NamedTuple):
    """One source's. `time` is infinite until a node is reached."""

    factor: Floats  # (nodes, 3): T0, and its gradient
    tau: Floats
    time: Floats


class Seeds(NamedTuple):
    """The four nodes round a source."""

    nodes: Ints
    nearness: Floats  # their bilinear weights
    spans: Floats  # from the source to each, in metres


class Tape(NamedTuple):
    """How each τ came about: dτ = Σ weights dτ(parents) - gain dH / 2, at the slowness q."""

    parents: Ints  # (nodes, 4)
    weights: Floats  # (nodes, 4)
    local: Floats  # (nodes, 3): gain, q1, q3


@kernel
def step_costs(media: Floats, steps: Floats) -> Floats:
    costs = np.empty((len(media), 4))
    for node in range(len(media)):
        for way in range(4):
            costs[node, way] = along_ray(medium_at(media, node), steps[way, 0], steps[way, 1])[0]
    return costs


@inlined
def _difference(mesh: Mesh, front: Front, node: int, way: int, second: bool) -> tuple[float, float, float]:
    """The change of T over this step is α τ - β. Gives those, and the weight of the second node back."""
    near = node - mesh.offsets[way]
    far = node - 2 * mesh.offsets[way]
    own = front.factor[node, 0]
    slope = front.factor[node, 1] * mesh.steps[way, 0] + front.factor[node, 2] * mesh.steps[way, 1]
    if second and front.time[far] < front.time[near]:
        return slope + 1.5 * own, own * (2 * front.tau[near] - 0.5 * front.tau[far]), 0.5
    return slope + own, own * front.tau[near], 0.0


@inlined
def _update(
    mesh: Mesh, front: Front, node: int, second: bool
) -> tuple[float, int, int, float, float, float, float, float, float]:
    """τ; the two steps that it comes by; for each, its share of the ray and its second node's weight; and q.

    The ray comes in beside the neighbour from which a straight step is quickest. A second share of 0 is such a step.
    """
    best = 0
    least = math.inf
    for way in range(8):
        time = front.time[node - mesh.offsets[way]] + mesh.costs[node, way & 3]
        if time < least:
            best = way
            least = time
    if least == math.inf:
        return math.inf, 0, 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    medium = medium_at(mesh.media, node)
    left = (best + 1) & 7
    right = (best - 1) & 7
    if (
        front.time[node - mesh.offsets[right]] + mesh.costs[node, right & 3]
        < front.time[node - mesh.offsets[left]] + mesh.costs[node, left & 3]
    ):
        left, right = right, left
    alpha, beta, back = _difference(mesh, front, node, best, second)
    e1, e3 = turned(medium, mesh.steps[best, 0], mesh.steps[best, 1])
    for side in range(2):
        other = right if side else left
        if front.time[node - mesh.offsets[other]] == math.inf:
            continue
        gamma, delta, behind = _difference(mesh, front, node, other, second)
        f1, f3 = turned(medium, mesh.steps[other, 0], mesh.steps[other, 1])
        scale = 1 / (e1 * f3 - e3 * f1)
        u1 = (alpha * f3 - gamma * e3) * scale
        u3 = (gamma * e1 - alpha * f1) * scale
        v1 = (beta * f3 - delta * e3) * scale
        v3 = (delta * e1 - beta * f1) * scale
        tau = crossing(medium, u1, u3, v1, v3)
        q1 = u1 * tau - v1
        q3 = u3 * tau - v3
        g1, g3 = group(medium, q1, q3)
        one = (g1 * f3 - g3 * f1) * scale
        two = (g3 * e1 - g1 * e3) * scale
        if one >= 0 and two > 0 and tau * front.factor[node, 0] > front.time[node - mesh.offsets[best]]:
            gain = 1 / (one * alpha + two * gamma)
            return tau, best, other, one * gain, back, two * gain, behind, q1, q3
    return (mesh.costs[node, best & 3] + beta) / alpha, best, best, 1 / alpha, back, 0.0, 0.0, 0.0, 0.0


@kernel
def sweep(mesh: Mesh, front: Front, seeds: Ints) -> None:
    """First order. The first sweeps run outward from the source, and later ones visit only what may have changed."""
    waiting = np.zeros(len(front.time), np.bool_)
    held = np.zeros(len(front.time), np.bool_)
    held[seeds] = True
    near = NEAR * mesh.costs[seeds[0], 1]
    for seed in seeds:
        waiting[seed + mesh.offsets] = True
    x0 = seeds[0] // mesh.nz
    z0 = seeds[0] % mesh.nz
    turn = 0
    busy = True
    while busy:
        east = 1 - 2 * (turn & 1)
        up = 1 - (turn & 2)
        first_x, last_x = (RIM, mesh.nx - RIM) if east > 0 else (mesh.nx - RIM - 1, RIM - 1)
        first_z, last_z = (RIM, mesh.nz - RIM) if up > 0 else (mesh.nz - RIM - 1, RIM - 1)
        if turn < 4:
            first_x = x0 + (turn & 1)
            first_z = z0 + (turn >> 1)
        busy = turn < 4
        for ix in range(first_x, last_x, east):
            for node in range(ix * mesh.nz + first_z, ix * mesh.nz + last_z, up):
                if waiting[node] and not held[node]:
                    waiting[node] = False
                    busy = True
                    _relax(mesh, front, waiting, node, near)
        turn += 1


@inlined
def _plain(mesh: Mesh, front: Front, node: int) -> float:
    """The time by Godunov's four points with no factor, which is quick, and gives the order in isotropic ground."""
    time = front.time
    across = mesh.costs[node, 0]
    upward = mesh.costs[node, 2]
    level = min(time[node - mesh.nz], time[node + mesh.nz])
    upright = min(time[node - 1], time[node + 1])
    if level + across <= upright or upright + upward <= level:
        return min(level + across, upright + upward)
    both = across**2 + upward**2
    return (level * upward**2 + upright * across**2 + across * upward * math.sqrt(both - (level - upright) ** 2)) / both


@inlined
def _relax(mesh: Mesh, front: Front, waiting: Mask, node: int, near: float) -> None:
    time = _plain(mesh, front, node) if mesh.isotropic and front.factor[node, 0] > near else math.inf
    if time == math.inf:
        time = _update(mesh, front, node, False)[0] * front.factor[node, 0]
    if time < front.time[node] - SETTLED * mesh.costs[node, 0]:
        front.tau[node] = time / front.factor[node, 0]
        front.time[node] = time
        for way in range(8):
            waiting[node + mesh.offsets[way]] |= front.time[node + mesh.offsets[way]] > time


@kernel
def correct(mesh: Mesh, front: Front, order: Ints, tape: Tape) -> None:
    """Second order, for the nodes in this `order`. Only the seeds have a time beforehand."""
    for node in order:
        tau, first, second, one, back, two, behind, q1, q3 = _update(mesh, front, node, True)
        own = front.factor[node, 0]
        if tau == math.inf:  # no neighbour is earlier, which a sharp contrast at the source can bring about
            tau = front.tau[node]
        front.tau[node] = tau
        front.time[node] = tau * own
        if not len(tape.local):
            continue
        medium = medium_at(mesh.media, node)
        if two == 0:
            q1, q3 = along_ray(medium, mesh.steps[first, 0], mesh.steps[first, 1])[1:]
        g1, g3 = group(medium, q1, q3)
        e1, e3 = turned(medium, mesh.steps[first, 0], mesh.steps[first, 1])
        f1, f3 = turned(medium, mesh.steps[second, 0], mesh.steps[second, 1])
        gain = (one * (e1 * q1 + e3 * q3) + two * (f1 * q1 + f3 * q3)) / (g1 * q1 + g3 * q3)
        tape.local[node, 0] = gain
        tape.local[node, 1] = q1
        tape.local[node, 2] = q3
        for slot, (way, share, far) in enumerate(((first, one, back), (second, two, behind))):
            tape.parents[node, 2 * slot] = node - mesh.offsets[way]
            tape.parents[node, 2 * slot + 1] = node - 2 * mesh.offsets[way]
            tape.weights[node, 2 * slot] = own * share * (1 + 2 * far)
            tape.weights[node, 2 * slot + 1] = -own * share * far


@inlined
def _add(mesh: Mesh, node: int, gain: float, q1: float, q3: float, gradient: Floats) -> None:
    g1, g3 = group(medium_at(mesh.media, node), q1, q3)
    gradient[node, 0] -= gain * q1**2 / 2
    gradient[node, 1] -= gain * q3**2 / 2
    gradient[node, 2] += gain * (q1 * q3) ** 2 / 2
    gradient[node, 3] -= gain * (g3 * q1 - g1 * q3)


@kernel
def plant(mesh: Mesh, front: Front, seeds: Seeds, pull: Floats, gradient: Floats) -> None:
    """The straight ray to each node round the source, by the trapezoidal rule. Given a `pull`, also its adjoint."""
    for index, node in enumerate(seeds.nodes):
        front.time[node] = 0
        for corner, other in enumerate(seeds.nodes):
            medium = medium_at(mesh.media, other)
            share = (seeds.nearness[corner] + (other == node)) / 2
            time, q1, q3 = along_ray(medium, seeds.spans[index, 0], seeds.spans[index, 1])
            front.time[node] += share * time
            if len(pull):
                g1, g3 = group(medium, q1, q3)
                gain = pull[node] * share * time / front.factor[node, 0] / (g1 * q1 + g3 * q3)
                _add(mesh, other, gain, q1, q3, gradient)
        front.tau[node] = front.time[node] / front.factor[node, 0]


@kernel
def backward(mesh: Mesh, tape: Tape, order: Ints, pull: Floats, gradient: Floats) -> None:
    """`pull` is an objective's slope in each τ, and becomes the adjoint field.

    Adds to the (nodes, 4) `gradient` its slopes in a, b, c and the tilt.
    """
    for node in order[::-1]:
        if pull[node] != 0:
            for slot in range(4):
                pull[tape.parents[node, slot]] += pull[node] * tape.weights[node, slot]
            _add(mesh, node, pull[node] * tape.local[node, 0], tape.local[node, 1], tape.local[node, 2], gradient)

"""The time steps of Ex, Ez and Hy on a Yee grid, to fourth order in space. Arrays are float32, by (x, z).

Hy[i, j] lies at the centre of its cell, Ez[i, j] on its left edge and Ex[i, j] on its bottom edge.
"""

from typing import NamedTuple

import numpy as np

from tuitomo.engine.jit import kernel
from tuitomo.survey.arrays import Floats

NEAR = np.float32(9 / 8)
FAR = np.float32(-1 / 24)
TINY = np.float32(1e-18)  # added and taken away, as the subnormal numbers ahead of a wave are slow


class Electric(NamedTuple):
    """E ← keep E + gain (curl H + Σ (1 - decay) P), and then P ← decay P + drive (E before + E after)."""

    field: Floats
    keep: Floats
    gain: Floats
    polarisation: Floats  # (poles, x, z)
    drive: Floats
    decay: Floats  # (poles)


class Edge(NamedTuple):
    """An absorbing layer for one derivative (Roden and Gedney 2000). `fade` and `feed` run along its axis."""

    memory: Floats
    fade: Floats
    feed: Floats


@kernel
def _across(out: Floats, field: Floats, i: int, row: int, edge: Edge) -> None:
    """The difference along x between rows `i - 1` and `i`, for `row`."""
    far_back = field[i - 2]
    back = field[i - 1]
    front = field[i]
    far_front = field[i + 1]
    for j in range(len(out)):
        out[j] = NEAR * (front[j] - back[j]) + FAR * (far_front[j] - far_back[j])
    if edge.feed[row] != 0:
        memory = edge.memory[row]
        fade = edge.fade[row]
        feed = edge.feed[row]
        for j in range(len(out)):
            memory[j] = (fade * memory[j] + feed * out[j] + TINY) - TINY
            out[j] += memory[j]


@kernel
def _up(out: Floats, column: Floats, shift: int, row: int, edge: Edge, thickness: int) -> None:
    """The difference along z between `j - 1 + shift` and `j + shift`, for each j."""
    count = len(out) - 4
    inner = out[2:]
    far_back = column[shift:]
    back = column[shift + 1 :]
    front = column[shift + 2 :]
    far_front = column[shift + 3 :]
    for j in range(count):
        inner[j] = NEAR * (front[j] - back[j]) + FAR * (far_front[j] - far_back[j])
    memory = edge.memory[row]
    for first in (2, len(out) - thickness):
        for j in range(first, first + thickness - 2):
            memory[j] = (edge.fade[j] * memory[j] + edge.feed[j] * out[j] + TINY) - TINY
            out[j] += memory[j]


@kernel
def _electric(part: Electric, row: int, curl: Floats) -> None:
    field = part.field[row]
    keep = part.keep[row]
    gain = part.gain[row]
    for pole in range(len(part.decay)):
        held = part.polarisation[pole, row]
        released = np.float32(1) - part.decay[pole]
        for j in range(len(curl)):
            curl[j] += released * held[j]
    for j in range(len(curl)):
        after = (keep[j] * field[j] + gain[j] * curl[j] + TINY) - TINY
        curl[j] = field[j] + after
        field[j] = after
    for pole in range(len(part.decay)):
        held = part.polarisation[pole, row]
        drive = part.drive[pole, row]
        decay = part.decay[pole]
        for j in range(len(curl)):
            held[j] = (decay * held[j] + drive[j] * curl[j] + TINY) - TINY


@kernel
def advance(
    ex: Electric,
    ez: Electric,
    hy: Floats,
    edges: tuple[Edge, Edge, Edge, Edge],
    thickness: int,
    courant: np.float32,
    source: tuple[int, int, Floats],
    current: Floats,
    receivers: tuple[np.ndarray, np.ndarray, Floats],
    traces: Floats,
) -> None:
    """A step for each `current`, a vertical one that is spread by the source's weights from its corner cell.

    Each receiver's weights read Ez likewise, into that step's column of `traces`.
    """
    nx, nz = hy.shape
    one = np.zeros(nz, np.float32)
    other = np.zeros(nz, np.float32)
    (left, bottom, weights) = source
    span = len(source[2])
    for step in range(len(current)):
        for i in range(2, nx - 2):
            _across(one, ez.field, i + 1, i, edges[0])
            _up(other, ex.field[i], 1, i, edges[1], thickness)
            row = hy[i]
            for j in range(2, nz - 2):
                row[j] += courant * (one[j] - other[j])
        for i in range(2, nx - 2):
            _across(one, hy, i, i, edges[2])
            _up(other, hy[i], 0, i, edges[3], thickness)
            for j in range(nz):
                one[j] = courant * one[j]
                other[j] = -courant * other[j]
            if left <= i < left + span:
                for j in range(span):
                    one[bottom + j] -= current[step] * weights[i - left, j]
            _electric(ez, i, one)
            _electric(ex, i, other)
            other[:2] = 0
            other[nz - 2 :] = 0
        for number in range(len(traces)):
            total = 0.0
            for i in range(span):
                for j in range(span):
                    total += receivers[2][number, i, j] * ez.field[receivers[0][number] + i, receivers[1][number] + j]
            traces[number, step] = total

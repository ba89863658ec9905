"""FDTD time steps of Ex, Ez and Hy on a Yee grid, to fourth order in space. Arrays are float32, indexed (x, z).

Hy[i, j] lies at the centre of its cell, Ez[i, j] on its left edge and Ex[i, j] on its bottom edge.
"""

from typing import NamedTuple

import numpy as np

from tuitomo.engine.jit import kernel
from tuitomo.survey.arrays import Floats

# The staggered fourth-order difference weighs the samples half a cell and one and a half cells away by these.
NEAR_WEIGHT = np.float32(9 / 8)
FAR_WEIGHT = np.float32(-1 / 24)

# Adding this and taking it away flushes to zero the subnormal numbers ahead of a wave, which are slow to compute with.
SUBNORMAL_FLUSH = np.float32(1e-18)


class Electric(NamedTuple):
    """One component of the electric field, its Debye polarisations P, and the coefficients that update them.

    Each step is E ← keep E + gain (curl H + Σ (1 - decay) P), and then P ← decay P + drive (E before + E after).
    """

    field: Floats
    keep: Floats
    gain: Floats
    polarisation: Floats  # (poles, x, z)
    drive: Floats
    decay: Floats  # (poles)


class AbsorbingLayer(NamedTuple):
    """A convolutional perfectly matched layer (PML) for one derivative (Roden and Gedney 2000).

    Each step is memory ← fade memory + feed derivative, and the memory is then added to the derivative. `memory` is (x,
    z), and `fade` and `feed` run along the derivative's axis.
    """

    memory: Floats
    fade: Floats
    feed: Floats


@kernel
def _difference_x(out: Floats, field: Floats, i: int, row: int, layer: AbsorbingLayer) -> None:
    """Write into `out` the difference along x between rows `i - 1` and `i`, with the PML term of `row`."""
    far_back = field[i - 2]
    back = field[i - 1]
    front = field[i]
    far_front = field[i + 1]
    for j in range(len(out)):
        out[j] = NEAR_WEIGHT * (front[j] - back[j]) + FAR_WEIGHT * (far_front[j] - far_back[j])
    if layer.feed[row] != 0:
        memory = layer.memory[row]
        fade = layer.fade[row]
        feed = layer.feed[row]
        for j in range(len(out)):
            memory[j] = (fade * memory[j] + feed * out[j] + SUBNORMAL_FLUSH) - SUBNORMAL_FLUSH
            out[j] += memory[j]


@kernel
def _difference_z(out: Floats, column: Floats, shift: int, row: int, layer: AbsorbingLayer, thickness: int) -> None:
    """Write into `out[j]` the difference along z between `j - 1 + shift` and `j + shift`, with the PML term."""
    count = len(out) - 4
    inner = out[2:]
    far_back = column[shift:]
    back = column[shift + 1 :]
    front = column[shift + 2 :]
    far_front = column[shift + 3 :]
    for j in range(count):
        inner[j] = NEAR_WEIGHT * (front[j] - back[j]) + FAR_WEIGHT * (far_front[j] - far_back[j])
    memory = layer.memory[row]
    for first in (2, len(out) - thickness):
        for j in range(first, first + thickness - 2):
            memory[j] = (layer.fade[j] * memory[j] + layer.feed[j] * out[j] + SUBNORMAL_FLUSH) - SUBNORMAL_FLUSH
            out[j] += memory[j]


@kernel
def _update_electric(component: Electric, row: int, curl: Floats) -> None:
    """Advance one row of an electric component and its polarisations by one step. `curl` is overwritten."""
    field = component.field[row]
    keep = component.keep[row]
    gain = component.gain[row]
    for pole in range(len(component.decay)):
        polarisation = component.polarisation[pole, row]
        released = np.float32(1) - component.decay[pole]
        for j in range(len(curl)):
            curl[j] += released * polarisation[j]
    for j in range(len(curl)):
        after = (keep[j] * field[j] + gain[j] * curl[j] + SUBNORMAL_FLUSH) - SUBNORMAL_FLUSH
        curl[j] = field[j] + after  # from here on, the buffer holds E before + E after
        field[j] = after
    for pole in range(len(component.decay)):
        polarisation = component.polarisation[pole, row]
        drive = component.drive[pole, row]
        decay = component.decay[pole]
        for j in range(len(curl)):
            polarisation[j] = (decay * polarisation[j] + drive[j] * curl[j] + SUBNORMAL_FLUSH) - SUBNORMAL_FLUSH


@kernel
def advance(
    ex: Electric,
    ez: Electric,
    hy: Floats,
    absorbing: tuple[AbsorbingLayer, AbsorbingLayer, AbsorbingLayer, AbsorbingLayer],
    thickness: int,
    courant: np.float32,
    source: tuple[int, int, Floats],
    current: Floats,
    receivers: tuple[np.ndarray, np.ndarray, Floats],
    traces: Floats,
) -> None:
    """Advance the fields in place, by one time step for each value of the source's vertical `current`.

    `source` is the x and z index of a corner cell, and the weights that spread the current over the block from there.
    `receivers` holds the same for each receiver, whose weighted Ez goes into that step's column of `traces`.

    `absorbing` holds the layers for ∂Ez/∂x, ∂Ex/∂z, ∂Hy/∂x and ∂Hy/∂z, each `thickness` cells thick. `courant` is the
    speed of light times the time step, over the cell's size.
    """
    nx, nz = hy.shape
    along_x = np.zeros(nz, np.float32)
    along_z = np.zeros(nz, np.float32)
    left, bottom, weights = source
    receiver_x, receiver_z, receiver_weights = receivers
    span = len(weights)
    for step in range(len(current)):
        # Update Hy from the curl of E.
        for i in range(2, nx - 2):
            _difference_x(along_x, ez.field, i + 1, i, absorbing[0])
            _difference_z(along_z, ex.field[i], 1, i, absorbing[1], thickness)
            row = hy[i]
            for j in range(2, nz - 2):
                row[j] += courant * (along_x[j] - along_z[j])

        # Update Ez and Ex from the curl of H and the source's current.
        for i in range(2, nx - 2):
            _difference_x(along_x, hy, i, i, absorbing[2])
            _difference_z(along_z, hy[i], 0, i, absorbing[3], thickness)
            for j in range(nz):
                along_x[j] = courant * along_x[j]
                along_z[j] = -courant * along_z[j]
            if left <= i < left + span:
                for j in range(span):
                    along_x[bottom + j] -= current[step] * weights[i - left, j]
            _update_electric(ez, i, along_x)
            _update_electric(ex, i, along_z)
            along_z[:2] = 0
            along_z[nz - 2 :] = 0

        # Read Ez at the receivers.
        for receiver in range(len(traces)):
            total = 0.0
            for i in range(span):
                for j in range(span):
                    field = ez.field[receiver_x[receiver] + i, receiver_z[receiver] + j]
                    total += receiver_weights[receiver, i, j] * field
            traces[receiver, step] = total

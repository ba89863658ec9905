"""Waves of one frequency in 2D, by bilinear finite elements: ∇·(a ∇u) + ω² b u = -source.

For radar, u is the magnetic field across the section, a is one over the complex relative permittivity, and b is 1 / c².
For sound, u is the pressure, a is 1, and b is the squared slowness. Time goes as exp(iωt), and ω may be complex.

The elements' mass is half lumped and half consistent (Marfurt 1984), which makes the error in phase velocity of fourth
order: 0.25 % at six nodes to a wavelength. Perfectly matched layers (PML) absorb what leaves the mesh.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import i0

from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.grid import Grid

Complex = NDArray[np.complex128]

PML_CELLS = 8
PML_REFLECTION = 1e-4  # of a wave that meets the layer head on, in theory
# A sensor is a sinc function in a Kaiser window (Hicks 2002), of this half-width in cells and this shape.
SENSOR_CELLS = 3
KAISER_SHAPE = 4.7
SMALLEST_BLOCK = 12  # nodes, of nested dissection
PRECISION: type = np.complex64  # of the factors and the fields: it errs far less than the mesh, in half the time


@dataclass(frozen=True)
class Mesh:
    """Square elements on `grid`, of which the outer `PML_CELLS` absorb waves of about this `velocity`, in m/s."""

    grid: Grid
    velocity: float

    @cached_property
    def modes(self) -> list[sparse.csr_array]:
        """The matrices that take the nodes' values to each element's mean, its differences along x and z, and twist."""
        (mean_x, step_x), (mean_z, step_z) = (
            [sparse.diags_array(pair, offsets=(0, 1), shape=(n, n + 1)) for pair in ([0.5, 0.5], [-1.0, 1.0])]
            for n in self.grid.shape
        )
        pairs = (mean_x, mean_z), (step_x, mean_z), (mean_x, step_z), (step_x, step_z)
        order = _dissected(np.arange((self.grid.nx + 1) * (self.grid.nz + 1)).reshape(self.grid.nx + 1, -1))
        return [sparse.csr_array(sparse.kron(along_x, along_z, "csr"))[:, order] for along_x, along_z in pairs]

    @cached_property
    def _assembly(self) -> tuple[sparse.csr_array, sparse.csc_array]:
        """The matrix that takes the modes' coefficients to the entries of the system, and that system's pattern."""
        corners = self.modes[0].sorted_indices().indices.reshape(-1, 4).astype(np.int64)
        nodes = self.modes[0].shape[1]
        codes, entry = np.unique((corners[:, :, None] * nodes + corners[:, None, :]).ravel(), return_inverse=True)
        shapes = (mode.sorted_indices().data.reshape(-1, 4) for mode in self.modes)
        element = np.repeat(np.arange(len(corners)), 16)
        parts = [sparse.csr_array(((one[:, :, None] * one[:, None]).ravel(), (entry, element))) for one in shapes]
        pattern = sparse.csc_array((np.ones(len(codes)), np.divmod(codes, nodes)))
        return sparse.csr_array(sparse.hstack(parts)), pattern

    def system(self, coefficients: Complex) -> sparse.csc_array:
        """The symmetric matrix Σ modeᵀ diag(coefficient) mode, from (4, elements) coefficients."""
        to_entries, pattern = self._assembly
        return sparse.csc_array((to_entries @ coefficients.ravel(), pattern.indices, pattern.indptr))

    def stretches(self, omega: complex) -> tuple[Complex, Complex]:
        """Each element's complex stretching of x and of z, which is 1 outside the PML."""
        strongest = -1.5 * self.velocity * np.log(PML_REFLECTION) / (PML_CELLS * self.grid.dx)
        depths = (np.maximum(np.abs(np.arange(n) - (n - 1) / 2) - n / 2 + PML_CELLS, 0) for n in self.grid.shape)
        along_x, along_z = (1 + strongest * (depth / PML_CELLS) ** 2 / (1j * omega) for depth in depths)
        return np.repeat(along_x, self.grid.nz), np.tile(along_z, self.grid.nx)

    def spread(self, points: Floats, mode: int) -> sparse.csr_array:
        """The (points, elements) weights that interpolate one of the first three modes to these (n, 2) points."""
        places = self.grid.in_cells(points) - 0.5
        cells = np.floor(places).astype(int)[..., None] + np.arange(-SENSOR_CELLS, SENSOR_CELLS + 2)
        away = cells - places[..., None]
        window = i0(KAISER_SHAPE * np.sqrt(np.maximum(1 - (away / SENSOR_CELLS) ** 2, 0)))
        weights = np.sinc(away) * window * (np.abs(away) < SENSOR_CELLS)
        weights /= weights.sum(axis=2, keepdims=True)
        # A mean of two nodes blurs more than the elements' mass calls for, so it is sharpened.
        averaged = np.array([mode != 1, mode != 2])[:, None]
        weights -= averaged * np.diff(weights, 2, prepend=0, append=0) / 12

        elements = cells[:, 0, :, None] * self.grid.nz + cells[:, 1, None, :]
        rows = np.repeat(np.arange(len(points)), elements[0].size)
        values = weights[:, 0, :, None] * weights[:, 1, None, :]
        return sparse.csr_array((values.ravel(), (rows, elements.ravel())), (len(points), self.grid.size))


def _dissected(nodes: Ints) -> Ints:
    """A block of nodes in the order of nested dissection, which keeps the factors sparse: the halves, then between."""
    if nodes.size <= SMALLEST_BLOCK:
        return nodes.ravel()
    nodes = nodes if len(nodes) >= nodes.shape[1] else nodes.T
    middle = len(nodes) // 2
    return np.concatenate([_dissected(nodes[:middle]), _dissected(nodes[middle + 1 :]), nodes[middle]])


class Sensors:
    """Points that send or receive: of pressure or, given their (n, 2) unit `axes`, electric dipoles along those."""

    def __init__(self, mesh: Mesh, points: Floats, axes: Floats | None = None) -> None:
        self.electric = axes is not None
        # For each mode that a sensor reads, its weights by element. The electric field is a ∇u, turned a right angle.
        strengths = {0: np.ones(len(points))} if axes is None else {1: axes[:, 1], 2: -axes[:, 0]}
        self.weights = {
            mode: sparse.diags_array(strength) @ mesh.spread(points, mode)
            for mode, strength in strengths.items()
            if strength.any()
        }
        self._modes = mesh.modes

    def reading(self, a: Complex) -> sparse.csr_array:
        """The (sensors, nodes) matrix that reads a field. By reciprocity, its transpose is the sensors as sources."""
        scale = sparse.diags_array(a if self.electric else np.ones(len(a)))
        return sparse.csr_array(sum(weights @ scale @ self._modes[mode] for mode, weights in self.weights.items()))


class Solution:
    """The fields of all sources at the frequency `omega`, for coefficients `a` and `b` by element.

    `response` is (receivers, sources).
    """

    def __init__(
        self, mesh: Mesh, omega: complex, a: Complex, b: Complex, sources: Sensors, receivers: Sensors
    ) -> None:
        self._mesh = mesh
        self._sources = sources
        self._receivers = receivers
        along_x, along_z = mesh.stretches(omega)
        across = along_z / along_x
        # The derivatives of the four modes' coefficients by a, and by b.
        self._by_a = np.array([0 * across, across, 1 / across, (across + 1 / across) / 6])
        self._by_b = np.outer([1, 1 / 6, 1 / 6, 1 / 36], -((omega * mesh.grid.dx) ** 2) * along_x * along_z)

        system = mesh.system(self._by_a * a + self._by_b * b)
        # Loss and damping make the matrix safe to factor with next to no pivoting, which keeps the nodes' order.
        self._factors = splu(system.astype(PRECISION), "NATURAL", 0.001, options={"SymmetricMode": True})
        self._reading = receivers.reading(a)
        self._fields = self._solve(sources.reading(a).toarray().T)
        self.response: Complex = self._reading @ self._fields

    def _solve(self, sources: Complex) -> Complex:
        size = np.abs(sources).max() or 1.0  # single precision has little range
        return np.ascontiguousarray(self._factors.solve((sources / size).astype(PRECISION)), complex) * size

    def gradient(self, weights: Complex) -> Complex:
        """The derivative of Σ weights × response by each element's a for radar, or by its b for sound."""
        adjoint = self._solve(self._reading.T @ weights)
        electric = self._sources.electric
        total = np.zeros(self._mesh.grid.size, complex)
        for number in range(electric, 4):
            mode = self._mesh.modes[number]
            forward, backward = ((mode @ fields.view(float)).view(complex) for fields in (self._fields, adjoint))
            total -= (self._by_a if electric else self._by_b)[number] * np.einsum("ij,ij->i", forward, backward)
            if electric and number in self._sources.weights:  # an antenna's own field depends on the ground round it
                near = self._sources.weights[number].tocoo()
                np.add.at(total, near.col, near.data * backward[near.col, near.row])
                near = self._receivers.weights[number].tocoo()
                np.add.at(total, near.col, near.data * np.einsum("ij,ij->i", weights[near.row], forward[near.col]))
        return total

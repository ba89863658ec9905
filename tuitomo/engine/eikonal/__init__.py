"""First-arrival times from the anisotropic eikonal equation in 2D, and their gradients by the adjoint-state method.

`solver` is the entry point. `sweeping` holds the finite-difference scheme and its adjoint, and `medium` the
Hamiltonian.
"""

__all__: list[str] = []

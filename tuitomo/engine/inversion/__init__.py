"""Traveltime inversion: from picked times to a slowness model.

Every method takes a `Problem` and `Controls` (problem.py), and gives an `Iterate` (core/iterate.py) after each
iteration.

- `core`: the one statistical model and its solver. Start reading at core/solver.py. The methods on it are its priors:
  edges, which is the default, and cokriging are in cokriging.py; lsqr and bayes are in smoothness.py.
- `sirt`: the simultaneous iterative reconstruction technique.
- `adjoint`: matrix-free tomography by the adjoint of the eikonal equation.

Attenuation and conductivity are inverted by the same code on fixed rays, with other data in place of the times.
"""

__all__: list[str] = []

"""Traveltime inversion: from picked times to a slowness model.

Every method takes a `Problem` and `Controls` (problem.py), and gives an `Iterate` (iterate.py) after each iteration.

- `core`: edges, which is smooth ground with sharp edges. Start reading at core/solver.py.
- `gaussian`: cokriging, which is the default, and bayes. Start reading at gaussian/iteration.py.
- `least_squares`: lsqr, which is smoothed least squares.
- `sirt`: the simultaneous iterative reconstruction technique.
- `adjoint`: matrix-free tomography by the adjoint of the eikonal equation.

Attenuation and conductivity are inverted by the same code on fixed rays, with other data in place of the times.
"""

__all__: list[str] = []

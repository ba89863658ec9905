"""The lsqr method: smoothed (Tikhonov) least squares, with the smoothing weight taken from the data.

`lsqr` has the Gauss-Newton loop, `regularised` one linear step and the choice of its weight, `smoothing` the penalty,
and `krylov` the solver.
"""

__all__: list[str] = []

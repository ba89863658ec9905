"""From traveltimes to slowness: the problem that every method is given, and the methods.

The methods are `gaussian` (cokriging and bayes), `least_squares` (lsqr), `adjoint` and `sirt`.
"""

__all__: list[str] = []

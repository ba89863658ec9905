"""Geostatistics: covariance models, their fit to the data, kriging and conditional simulation.

No covariance matrix is formed. `structures` gives the covariance at a lag, and `convolution` applies it on a grid.
`system` is the covariance of the data, which `lanczos` solves with and `condensed` shrinks. `kriging` gives the
estimate, its sd and simulations, which `deformation` combines. `likelihood` and `vv` fit the hyperparameters, within
the bounds of `parameters`.
"""

__all__: list[str] = []

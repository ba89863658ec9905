"""Bayesian inversion under a Gaussian prior: cokriging, which is the default method, and bayes.

`cokriging` and `bayes` each define a prior model, and `iteration` has the loop that they share. That loop uses
`line_search`, and `statics` for statics and systematic errors. `elliptical` adds the unknowns of anisotropy.
"""

__all__: list[str] = []

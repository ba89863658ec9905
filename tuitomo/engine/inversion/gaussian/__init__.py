"""Inversion under a Gaussian prior: cokriging, which is the default method, and bayes."""

__all__: list[str] = []

"""Fitting and editing the covariance that edges and cokriging use."""

__all__: list[str] = []

"""Fitting and editing the covariance that cokriging uses."""

__all__: list[str] = []

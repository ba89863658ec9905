"""Figures of a covariance against the data."""

__all__: list[str] = []

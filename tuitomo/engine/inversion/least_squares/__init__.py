"""Smoothed least squares by LSQR, with the smoothing weight taken from the data."""

__all__: list[str] = []

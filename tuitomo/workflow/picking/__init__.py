"""Picking first arrivals: automatically, by hand, by cross-correlation, or from a file."""

__all__: list[str] = []

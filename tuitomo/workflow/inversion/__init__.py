"""Turning picks or amplitudes into a stored tomogram, and testing how well it is resolved."""

__all__: list[str] = []

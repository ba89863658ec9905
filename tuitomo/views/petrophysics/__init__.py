"""Figures and summaries of water content, saturation, and change through time."""

__all__: list[str] = []

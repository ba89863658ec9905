"""Figures and summaries of amplitudes and of the Q analysis."""

__all__: list[str] = []

"""Figures and summaries of a run, of its anisotropy, and of runs side by side."""

__all__: list[str] = []

"""Figures for picking: a trace and its fan, and the aligned traces of cross-correlation."""

__all__: list[str] = []

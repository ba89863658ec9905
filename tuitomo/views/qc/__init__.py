"""Figures and summaries for judging an acquisition, and the HTML report."""

__all__: list[str] = []

"""Bringing holes, gathers and panels into a project, changing them, and exporting them."""

__all__: list[str] = []

"""Inverting repeat surveys for their change since a baseline."""

__all__: list[str] = []

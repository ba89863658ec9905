"""Figures of traces with their picks."""

__all__: list[str] = []

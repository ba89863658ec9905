"""Private. First-arrival pickers."""

__all__: list[str] = []

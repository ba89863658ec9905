"""Private. The commands."""

__all__: list[str] = []

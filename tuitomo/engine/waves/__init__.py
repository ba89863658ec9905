"""Private. Radar waves by finite differences in time."""

__all__: list[str] = []

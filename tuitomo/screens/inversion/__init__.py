"""Private. The inversion screen."""

__all__: list[str] = []

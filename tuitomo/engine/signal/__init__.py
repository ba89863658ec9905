"""Private. Filters and measurements on traces."""

__all__: list[str] = []

"""Private. From traveltimes to slowness."""

__all__: list[str] = []

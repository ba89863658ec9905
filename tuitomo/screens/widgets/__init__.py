"""Private. Parts that several screens use."""

__all__: list[str] = []

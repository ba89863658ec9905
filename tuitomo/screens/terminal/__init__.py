"""Private. Fewer bytes on the way to the terminal."""

__all__: list[str] = []

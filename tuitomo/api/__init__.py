"""Private. Take the public names from `tuitomo` itself."""

__all__: list[str] = []

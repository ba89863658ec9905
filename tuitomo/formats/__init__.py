"""Private. One module a file format; `registry` tells them apart by content."""

__all__: list[str] = []

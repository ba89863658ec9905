"""Private. The picking screen and its views."""

__all__: list[str] = []

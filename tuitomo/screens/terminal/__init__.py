"""A terminal driver that sends few bytes, so that the screens stay usable over a slow SSH link."""

__all__: list[str] = []

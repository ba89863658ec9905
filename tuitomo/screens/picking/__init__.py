"""The picking screen, and its views for cross-correlation and pick statistics."""

__all__: list[str] = []

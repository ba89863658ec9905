"""Private. What has changed between two surveys."""

__all__: list[str] = []

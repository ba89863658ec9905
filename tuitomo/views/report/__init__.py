"""The report: one HTML file that says what was surveyed, what was found, and how far to trust it."""

__all__: list[str] = []

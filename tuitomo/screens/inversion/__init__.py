"""The inversion screen, and its views for comparing runs, testing for anisotropy and drawing a starting model."""

__all__: list[str] = []

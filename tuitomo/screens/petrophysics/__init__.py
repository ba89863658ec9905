"""The saturation screen, and the depth profiles that it opens."""

__all__: list[str] = []

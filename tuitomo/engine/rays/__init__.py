"""Private. Straight and shortest-path rays through a 2D grid of constant-slowness cells."""

__all__: list[str] = []

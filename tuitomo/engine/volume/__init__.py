"""Private. Straight and shortest-path rays through a 3D grid of constant-slowness cells."""

__all__: list[str] = []

"""Ray tracing in 3D: straight and shortest-path rays through a grid of constant-slowness cells.

`tracer` is the entry point. `lattice` finds the node times, `paths` recovers and refines the rays, and `cutting` turns
them into rows of the ray matrix.
"""

__all__: list[str] = []

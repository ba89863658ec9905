"""Ray tracing in 2D: straight and shortest-path rays through a grid of constant-slowness cells.

`tracer` is the entry point. For curved rays it builds a `graph`, finds the node times by a `sweep`, recovers the rays
by a `backtrace`, and cuts their `segments` into rows of the ray matrix.
"""

__all__: list[str] = []

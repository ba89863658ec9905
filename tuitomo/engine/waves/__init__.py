"""Simulation of radar waves in 2D by the finite-difference time-domain (FDTD) method.

`fdtd` is the entry point. `medium` describes the model, and `time_stepping` holds the compiled updates of the fields.
"""

__all__: list[str] = []

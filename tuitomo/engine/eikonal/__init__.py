"""Private. First-arrival times from the eikonal equation, and their gradients from its adjoint."""

__all__: list[str] = []

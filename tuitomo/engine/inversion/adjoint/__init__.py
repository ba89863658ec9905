"""Inversion with no rays and no matrix, by the adjoint of the eikonal equation."""

__all__: list[str] = []

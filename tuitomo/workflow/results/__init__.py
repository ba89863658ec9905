"""What inversions leave in a project: a `Run`, a time-lapse `Series`, and what follows from them."""

__all__: list[str] = []

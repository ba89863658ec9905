"""Private. Figures, each described once, and their drawing to terminal cells."""

__all__: list[str] = []

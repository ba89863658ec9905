"""How a figure is drawn: into terminal cells, or into pixels. What a figure shows is decided in `views`."""

__all__: list[str] = []

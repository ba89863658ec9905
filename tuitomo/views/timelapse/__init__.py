"""What is shown of a time-lapse as a whole. Its maps are those of `views.petrophysics`."""

__all__: list[str] = []

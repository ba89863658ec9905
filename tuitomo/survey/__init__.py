"""Private. What things are, in metres and seconds with z up. Depends on numpy alone."""

__all__: list[str] = []

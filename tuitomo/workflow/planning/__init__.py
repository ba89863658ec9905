"""Planning a survey before it is shot, and the fans that would add most to one that has been."""

__all__: list[str] = []

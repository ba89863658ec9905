"""What is shown of a planned survey."""

__all__: list[str] = []

"""What is shown of a recipe and of its jobs."""

__all__: list[str] = []

"""Processing many panels or dates unattended, from a recipe."""

__all__: list[str] = []

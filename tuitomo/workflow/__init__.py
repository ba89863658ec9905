"""Private. The steps that a user takes. Commands and screens call the same ones."""

__all__: list[str] = []

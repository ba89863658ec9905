"""Private. The database screen and its dialogs."""

__all__: list[str] = []

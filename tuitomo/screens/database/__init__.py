"""The database screen, which lists and edits a project's holes, gathers and panels, and its dialogs."""

__all__: list[str] = []

"""The terminal interface: the Textual app, its screens, dialogs and widgets."""

__all__: list[str] = []

"""The widgets and dialogs that several screens use."""

__all__: list[str] = []

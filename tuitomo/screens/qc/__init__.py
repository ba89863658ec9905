"""Private. The QC view and the watch view."""

__all__: list[str] = []

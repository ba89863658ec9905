"""Quality control (QC) of an acquisition, and the corrections for what it finds."""

__all__: list[str] = []

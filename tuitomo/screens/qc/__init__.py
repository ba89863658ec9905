"""The QC view of a gather, and the view that watches a survey while it is shot."""

__all__: list[str] = []

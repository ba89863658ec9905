"""The recorded data as the steps use them: a `Gather` of traces, and a `Panel` of gathers on a grid."""

__all__: list[str] = []

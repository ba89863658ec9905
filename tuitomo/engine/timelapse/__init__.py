"""Time-lapse tomography: what has changed between a baseline survey and a repeat.

`pairs` matches the two surveys' traces and measures their differences, and `change` inverts those differences.
"""

__all__: list[str] = []

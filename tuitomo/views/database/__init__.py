"""Named facts about files, holes, gathers, panels and whole projects."""

__all__: list[str] = []

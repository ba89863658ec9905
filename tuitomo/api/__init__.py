"""The Python API. Take its public names from `tuitomo` itself: this package's layout is private.

A method reads its keywords, calls a step of `workflow`, and returns the facts of a summary from `views`.
The command of the same name calls the same two, so they cannot disagree.
"""

__all__: list[str] = []

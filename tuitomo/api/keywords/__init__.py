"""The keywords of the Python API as TypedDicts, so that an editor can list, describe and check them.

`make docs` writes the modules here from the settings classes. Do not edit them by hand.
"""

__all__: list[str] = []

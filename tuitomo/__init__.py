"""Crosshole radar and seismic tomography in a terminal.

The stable interfaces are the `tuitomo` command, the project folder and the names in `__all__`.
Every subpackage is private and may change in any release.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]

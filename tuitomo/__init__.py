"""Crosshole radar and seismic tomography in a terminal.

The stable interfaces are the `tuitomo` command, the project folder and the names in `__all__`.
Every subpackage is private and may change in any release.
"""

from importlib import import_module as _import_module

__version__ = "0.1.0"
__all__ = ["InputError", "Project", "Run", "__version__", "command", "qc", "quick", "sample_folder"]


def __getattr__(name: str) -> object:
    """Nothing is imported until it is wanted, as the app's first frame must not wait."""
    if name not in __all__:
        raise AttributeError(f"module 'tuitomo' has no attribute '{name}'")
    return getattr(_import_module("tuitomo.survey.errors" if name == "InputError" else "tuitomo.api.steps"), name)


def __dir__() -> list[str]:
    return __all__

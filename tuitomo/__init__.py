"""Crosshole radar and seismic tomography in a terminal.

The stable interfaces are the `tuitomo` command, the project folder and the names in `__all__`.
Every subpackage is private and may change in any release.
"""

from importlib import import_module as _import_module

__version__ = "0.1.0"

# The module that holds each public name. Editors and type checkers read __init__.pyi instead.
_HOMES = {
    "InputError": "tuitomo.survey.errors",
    "Project": "tuitomo.api.project",
    "Run": "tuitomo.api.run",
    "command": "tuitomo.cli.in_process",
} | dict.fromkeys(
    (
        "copy_samples",
        "demo",
        "forward",
        "info",
        "plan",
        "qc",
        "quick",
        "report",
        "run_recipe",
        "sample_folder",
        "saturation",
        "simulate",
        "watch",
    ),
    "tuitomo.api.steps",
)
__all__ = sorted([*_HOMES, "__version__"])


def __getattr__(name: str) -> object:
    """Import a public name only when it is first wanted, as the app's first frame must not wait."""
    if name not in _HOMES:
        raise AttributeError(f"module 'tuitomo' has no attribute '{name}'")
    return getattr(_import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__

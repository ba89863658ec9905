from tuitomo.api.project import Project
from tuitomo.api.run import Run
from tuitomo.api.steps import (
    copy_samples,
    demo,
    forward,
    info,
    plan,
    qc,
    quick,
    report,
    run_recipe,
    sample_folder,
    saturation,
    simulate,
    watch,
)
from tuitomo.cli.in_process import command
from tuitomo.survey.errors import InputError

__version__: str
__all__ = [
    "InputError",
    "Project",
    "Run",
    "__version__",
    "command",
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
]

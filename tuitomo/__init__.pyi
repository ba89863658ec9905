from tuitomo.api.project import Project
from tuitomo.api.run import Run
from tuitomo.api.steps import command, qc, quick, sample_folder
from tuitomo.survey.errors import InputError

__version__: str
__all__ = ["InputError", "Project", "Run", "__version__", "command", "qc", "quick", "sample_folder"]

"""The public face of a project. Its methods are in a base class for each group of topics."""

from tuitomo.api.acquisition import AcquisitionSteps
from tuitomo.api.database import DatabaseSteps
from tuitomo.api.imaging import ImagingSteps
from tuitomo.api.monitoring import MonitoringSteps


class Project(DatabaseSteps, AcquisitionSteps, ImagingSteps, MonitoringSteps):
    """A project's folder, old or new; with no `path`, a project in memory. Each step is saved at once.

    Until it is closed, the app and the commands can only read it. With `write=False` it is the other way round.
    A method takes its command's flags as keywords, and a dict that it returns is what `--json` prints.
    """

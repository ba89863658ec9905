"""Picking the gathers that a script names or, where it names none, all that have waveforms."""

from collections.abc import Sequence
from pathlib import Path

from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.workflow.data.choosing import only_name
from tuitomo.workflow.picking.automatic import PickSettings, pick_gathers, waveform_gathers
from tuitomo.workflow.picking.manual import import_picks


def pick_automatically(project: Project, names: Sequence[str], settings: PickSettings, progress: Progress) -> list[str]:
    """Pick first arrivals as one edit, and return the names of the gathers that were picked."""
    chosen = list(names) or waveform_gathers(project)
    pick_gathers(project, chosen, settings, progress)
    return chosen


def pick_from_file(project: Project, names: Sequence[str], file: Path) -> list[str]:
    """Take a file's picks as the manual picks of one gather, and return a list of that gather's name."""
    name = only_name(names or waveform_gathers(project), "--from")
    import_picks(project, name, file)
    return [name]

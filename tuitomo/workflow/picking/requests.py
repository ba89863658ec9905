"""Picking the gathers that a script names or, where it names none, all that have waveforms."""

from collections.abc import Sequence
from pathlib import Path

from tuitomo.formats.pick_list import TimeOrigin
from tuitomo.store.project import Project
from tuitomo.store.records import Wave
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.data.choosing import only_name
from tuitomo.workflow.picking.automatic import PickSettings, pick_gather, waveform_gathers
from tuitomo.workflow.picking.manual import ORIGINS, import_picks
from tuitomo.workflow.picking.waves import gather_of_wave


def pick_automatically(
    project: Project, names: Sequence[str], settings: PickSettings, progress: Progress, wave: Wave | None = None
) -> list[str]:
    """Pick first arrivals as one edit, and return the names of the gathers that were picked.

    With a `wave`, that wave of each gather's recording is picked, in a gather of its own.
    """
    chosen = list(names) or waveform_gathers(project)
    if wave not in (None, "p", "s"):
        raise InputError(f"--wave is '{wave}', which is not one of p, s")
    with project.draft(f"Pick {', '.join(chosen)} with {settings.picker}") as draft:
        if wave:
            chosen = list(dict.fromkeys(gather_of_wave(draft, name, wave) for name in chosen))
        for name in chosen:
            pick_gather(draft, name, settings, progress)
    return chosen


def pick_from_file(
    project: Project, names: Sequence[str], file: Path, progress: Progress, origin: TimeOrigin | None = None
) -> list[str]:
    """Take a file's picks as the manual picks of one gather, and return a list of that gather's name."""
    name = only_name(names or waveform_gathers(project), "--from")
    if origin not in (None, *ORIGINS):
        raise InputError(f"--times is '{origin}', which is not one of {', '.join(ORIGINS)}")
    import_picks(project, name, file, progress, origin)
    return [name]

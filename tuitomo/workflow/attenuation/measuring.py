"""Measuring one gather's amplitudes on request, with settings that are kept only if the measurement succeeds."""

from collections.abc import Iterator
from contextlib import contextmanager

from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.attenuation.amplitudes import Amplitudes
from tuitomo.workflow.attenuation.settings import AmplitudeSettings, set_amplitudes
from tuitomo.workflow.common.changes import Changes, changed
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.results.series import repeats_of


@contextmanager
def measuring(project: Project, name: str | None, changes: Changes, progress: Progress) -> Iterator[Amplitudes]:
    """Give a gather's amplitudes, after these changes to its `AmplitudeSettings`.

    Amplitudes are computed as they are used, so the changes are kept only if the whole `with` block succeeds.
    With no `name`, the gather is the only one that has waveforms and is not a time-lapse's repeat.
    """
    with project.draft("Set the amplitudes", may_be_idle=True) as draft:
        gather = Gather.of(draft, name or _only_waveform_gather(draft))
        set_amplitudes(draft, gather.name, changed(AmplitudeSettings.of(gather), changes))
        amplitudes = Amplitudes(gather, progress)
        amplitudes.check()
        yield amplitudes


def _only_waveform_gather(project: Project) -> str:
    names = [name for name in survey_names(project) if project.gathers[name].dt]
    baselines = [name for name in names if name not in repeats_of(project)]
    names = baselines or names
    if len(names) != 1:
        raise InputError(
            "Amplitudes are of one gather with waveforms", f"Name one of: {', '.join(names) or 'none yet'}"
        )
    return names[0]

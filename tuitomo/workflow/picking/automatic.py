"""Automatic picking: the pickers' settings, running one on a gather, and storing what it finds."""

from collections.abc import Callable, Sequence
from typing import Annotated, Literal

from threadpoolctl import threadpool_limits

from tuitomo.engine.picking.aic_cwt import pick_aic_cwt
from tuitomo.engine.picking.auto import pick_auto
from tuitomo.engine.picking.rms import Mark, pick_rms
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.engine.picking.xcorr import XcorrOptions, pick_xcorr
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Mask
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.memory import check_waveform_memory
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.results.predictions import modelled_raw_times


class XcorrSettings(Settings, frozen=True, kw_only=True):
    """The settings of picking by cross-correlation in angle bins."""

    bin_width: Annotated[float, about("xcorr: width of an angle bin", "DEGREES", low=0.5, high=180)] = 10.0
    first_cycle: Annotated[float, about("xcorr: weight of the first cycle alone; 0 is off", "0..1", low=0, high=1)] = (
        1.0
    )
    rescale: Annotated[bool, about("xcorr: stretch traces to a common dominant frequency")] = False
    least_snr: Annotated[float, about("xcorr: isolate and rescale only above this SNR", "RATIO", low=0)] = 10.0
    super_pilot: Annotated[bool, about("xcorr: hand one bin's pick on to all the others")] = False

    @property
    def xcorr_options(self) -> XcorrOptions:
        """These settings as the engine's picker takes them."""
        return XcorrOptions(self.bin_width, self.first_cycle, self.rescale, self.least_snr, self.super_pilot)


class PickSettings(XcorrSettings, frozen=True, kw_only=True):
    """The choice of an automatic picker, with the settings of each."""

    picker: Annotated[Literal["auto", "aic-cwt", "xcorr", "rms"], about("the method")] = "auto"
    mark: Annotated[Mark, about("rms: the point of the first lobe that is picked")] = "zero-crossing"


PICKERS: dict[str, Callable[[Traces, PickSettings, Progress], Arrivals]] = {
    "auto": lambda traces, _, progress: pick_auto(traces, progress),
    "aic-cwt": lambda traces, _, progress: pick_aic_cwt(traces, progress),
    "xcorr": lambda traces, settings, progress: pick_xcorr(traces, settings.xcorr_options, progress),
    "rms": lambda traces, settings, progress: pick_rms(traces, settings.mark, progress),
}


def find_arrivals(gather: Gather, settings: PickSettings, progress: Progress, part: slice = slice(None)) -> Arrivals:
    """Run the picker on the traces in `part`, and return their times and sds in raw seconds. Nothing is stored."""
    check_waveform_memory(gather.samples[part], "Picking")
    progress.report(f"Picking {gather.name}")
    with threadpool_limits(1):  # the matrix products are small, and threads only slow them
        return PICKERS[settings.picker](gather.traces(modelled_raw_times(gather)).select(part), settings, progress)


def store_arrivals(project: Project, name: str, arrivals: Arrivals, label: str, where: Mask | bool = True) -> None:
    """Store these arrivals as the automatic picks of the traces in `where`, as one edit named `label`.

    Manual picks and dead traces stay, even those that the user decided while the picker ran.
    """
    with project.editing:
        picks = project.picks(name)
        changed = picks.with_times(~picks.decided & where, arrivals.time, arrivals.sd, Status.AUTO)
        project.commit(label, picks={name: changed})


def pick_gather(project: Project, name: str, settings: PickSettings, progress: Progress) -> Arrivals:
    """Pick one gather, store the picks, and return all that the picker found, even on traces that the user decided."""
    gather = Gather.of(project, name)
    arrivals = find_arrivals(gather, settings, progress)
    progress.check()
    with project.editing:
        if Gather.of(project, name).record.data != gather.record.data:
            raise InputError(f"{name} was replaced while it was being picked", "Pick it again")
        store_arrivals(project, name, arrivals, f"Pick {name} with {settings.picker}")
    return arrivals


def waveform_gathers(project: Project) -> list[str]:
    """The names of the gathers that have waveforms, without air shots. Raises `InputError` if there are none."""
    if not (names := [name for name in survey_names(project) if project.gathers[name].dt]):
        raise InputError("it has no waveforms to pick", "Import a recording first", file=project.path or "The project")
    return names


def pick_gathers(project: Project, names: Sequence[str], settings: PickSettings, progress: Progress) -> None:
    """Pick several gathers, and store all their picks as one edit."""
    with project.draft(f"Pick {', '.join(names)} with {settings.picker}") as draft:
        for name in names:
            pick_gather(draft, name, settings, progress)

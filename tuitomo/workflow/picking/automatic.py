"""Automatic picking: the pickers' settings, running one on a gather, and storing what it finds."""

import dataclasses
from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from tuitomo.engine.picking.aic_cwt import pick_aic_cwt
from tuitomo.engine.picking.guiding import pick_guided
from tuitomo.engine.picking.rms import Mark, pick_rms
from tuitomo.engine.picking.running import run_picker
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.engine.picking.xcorr import XcorrOptions, pick_xcorr
from tuitomo.engine.qc.lost import check_lost
from tuitomo.engine.qc.qc_input import QcInput
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Mask
from tuitomo.survey.errors import InputError
from tuitomo.survey.findings import Finding
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.memory import check_waveform_memory
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.picking.display_filter import FREQUENCY_UNITS
from tuitomo.workflow.picking.steering import STEERING_FIELDS, steer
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
    low_cut: Annotated[float | None, about(f"of the picker's band; {FREQUENCY_UNITS}", "FREQUENCY", low=0)] = None
    high_cut: Annotated[float | None, about(f"of the picker's band; {FREQUENCY_UNITS}", "FREQUENCY", low=0)] = None
    notch: Annotated[float | None, about("a steady tone to remove; mains hum needs none", "FREQUENCY", low=0)] = None
    slowest: Annotated[float | None, about("apparent velocity of a pick; m/ns, or m/s", "VELOCITY", low=0)] = None
    fastest: Annotated[float | None, about("apparent velocity of a pick; m/ns, or m/s", "VELOCITY", low=0)] = None
    earliest: Annotated[float | None, about("pick after time zero, in the gather's unit", "TIME", low=0)] = None
    latest: Annotated[float | None, about("pick after time zero, in the gather's unit", "TIME", low=0)] = None

    @property
    def steering(self) -> dict[str, float | None]:
        """The filters and the window, which the gather keeps. None leaves its own, and 0 lifts that."""
        return {name: getattr(self, name) for name in STEERING_FIELDS}


PICKERS: dict[str, Callable[[Traces, PickSettings, Progress], Arrivals]] = {
    "auto": lambda traces, _, progress: pick_guided(traces, progress),
    "aic-cwt": lambda traces, _, progress: pick_aic_cwt(traces, progress),
    "xcorr": lambda traces, settings, progress: pick_xcorr(traces, settings.xcorr_options, progress),
    "rms": lambda traces, settings, progress: pick_rms(traces, settings.mark, progress),
}


def find_arrivals(
    gather: Gather, settings: PickSettings, progress: Progress, part: slice = slice(None), threads: int | None = None
) -> Arrivals:
    """Run the picker on the traces in `part`, and return their times and sds in raw seconds. Nothing is stored.

    The filters and the window are the gather's own. Of the traces that are combined, only the first gets a time.
    """
    progress.report(f"Picking {gather.name}")
    with threadpool_limits(1):  # the matrix products are small, and threads only slow them
        traces = dataclasses.replace(gather.steered_traces(modelled_raw_times(gather)), threads=threads)
        leading = gather.leading[part]
        time, sd = np.full((2, len(leading)), np.nan)
        if leading.any():
            traces = traces if part == slice(None) else traces.select(part)
            traces = traces if leading.all() else traces.subset(np.flatnonzero(leading))
            check_waveform_memory(traces.samples[next(traces.blocks())], "Picking")
            found = run_picker(traces, lambda block: PICKERS[settings.picker](block, settings, progress), progress)
            time[leading] = found.time
            sd[leading] = found.sd
    return Arrivals(time, sd)


def store_arrivals(project: Project, name: str, arrivals: Arrivals, label: str, where: Mask | bool = True) -> None:
    """Store these arrivals as the automatic picks of the traces in `where`, as one edit named `label`.

    Manual picks and dead traces stay, even those that the user decided while the picker ran.
    """
    with project.editing:
        picks = project.picks(name)
        changed = picks.with_times(~picks.decided & where, arrivals.time, arrivals.sd, Status.AUTO)
        project.commit(label, picks={name: changed})


def pick_gather(
    project: Project, name: str, settings: PickSettings, progress: Progress, threads: int | None = None
) -> Arrivals:
    """Pick one gather, store the picks, and return all that the picker found, even on traces that the user decided."""
    if any(value is not None for value in settings.steering.values()):
        with project.draft(f"Pick {name} with {settings.picker}") as draft:
            steer(Gather.of(draft, name), settings.steering)
            return pick_gather(draft, name, replace(settings, **dict.fromkeys(STEERING_FIELDS)), progress, threads)
    gather = Gather.of(project, name)
    arrivals = find_arrivals(gather, settings, progress, threads=threads)
    progress.check()
    with project.editing:
        if Gather.of(project, name).record.data != gather.record.data:
            raise InputError(f"{name} was replaced while it was being picked", "Pick it again")
        store_arrivals(project, name, arrivals, f"Pick {name} with {settings.picker}")
    for finding in signs_of_loss(Gather.of(project, name)):
        progress.warn(finding.message)
    return arrivals


def signs_of_loss(gather: Gather) -> list[Finding]:
    """What shows that the picker was lost on the traces of a gather that are not pruned. Each message names it."""
    if not gather.record.dt or gather.record.mode == "air":
        return []
    table = dataclasses.replace(gather.table, time=np.where(gather.leading & gather.kept, gather.table.time, np.nan))
    found = check_lost(QcInput(table, gather.sides, gather.traces()), gather.leading)
    return [dataclasses.replace(finding, message=f"{gather.name}: {finding.message}") for finding in found]


def waveform_gathers(project: Project) -> list[str]:
    """The names of the gathers that have waveforms, without air shots. Raises `InputError` if there are none."""
    if not (names := [name for name in survey_names(project) if project.gathers[name].dt]):
        raise InputError("it has no waveforms to pick", "Import a recording first", file=project.path or "The project")
    return names

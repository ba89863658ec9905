"""Picking a gather with one of the pickers, and picks in and out of files."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from threadpoolctl import threadpool_limits

from tuitomo.engine.picking.aic_cwt import pick_aic_cwt
from tuitomo.engine.picking.auto import pick_auto
from tuitomo.engine.picking.neighbours import find_nearest
from tuitomo.engine.picking.rms import Mark, pick_rms
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.engine.picking.xcorr import XcorrOptions, pick_xcorr
from tuitomo.formats import pick_list
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.workflow.footprint import check_waveforms
from tuitomo.workflow.gather import Gather, survey_names
from tuitomo.workflow.predictions import modelled_raw_times
from tuitomo.workflow.settings import Settings, about


class XcorrSettings(Settings, frozen=True, kw_only=True):
    bin_width: Annotated[float, about("xcorr: width of an angle bin", "DEGREES", low=0.5, high=180)] = 10.0
    first_cycle: Annotated[float, about("xcorr: weight of the first cycle alone; 0 is off", "0..1", low=0, high=1)] = (
        1.0
    )
    rescale: Annotated[bool, about("xcorr: stretch traces to a common dominant frequency")] = False
    least_snr: Annotated[float, about("xcorr: isolate and rescale only above this S/N", "RATIO", low=0)] = 10.0
    super_pilot: Annotated[bool, about("xcorr: hand one bin's pick on to all the others")] = False

    @property
    def xcorr_options(self) -> XcorrOptions:
        return XcorrOptions(self.bin_width, self.first_cycle, self.rescale, self.least_snr, self.super_pilot)


class PickSettings(XcorrSettings, frozen=True, kw_only=True):
    picker: Annotated[Literal["auto", "aic-cwt", "xcorr", "rms"], about("the method")] = "auto"
    mark: Annotated[Mark, about("rms: the point of the first lobe that is picked")] = "zero-crossing"


PICKERS: dict[str, Callable[[Traces, PickSettings, Progress], Arrivals]] = {
    "auto": lambda traces, _, progress: pick_auto(traces, progress),
    "aic-cwt": lambda traces, _, progress: pick_aic_cwt(traces, progress),
    "xcorr": lambda traces, settings, progress: pick_xcorr(traces, settings.xcorr_options, progress),
    "rms": lambda traces, settings, progress: pick_rms(traces, settings.mark, progress),
}


def find_arrivals(gather: Gather, settings: PickSettings, progress: Progress, part: slice = slice(None)) -> Arrivals:
    """What the picker would pick, in raw seconds. Nothing is stored."""
    check_waveforms(gather.samples[part], "Picking")
    progress.report(f"Picking {gather.name}")
    with threadpool_limits(1):  # the products are small, and threads only slow them
        return PICKERS[settings.picker](gather.traces(modelled_raw_times(gather)).select(part), settings, progress)


def store_arrivals(project: Project, name: str, arrivals: Arrivals, label: str, where: Mask | bool = True) -> None:
    """Make these the automatic picks. What the user has decided, even while the picker ran, stays."""
    with project.editing:
        picks = project.picks(name)
        changed = picks.with_times(~picks.decided & where, arrivals.time, arrivals.sd, Status.AUTO)
        project.commit(label, picks={name: changed})


def pick_gather(project: Project, name: str, settings: PickSettings, progress: Progress) -> Arrivals:
    gather = Gather.of(project, name)
    arrivals = find_arrivals(gather, settings, progress)
    progress.check()
    with project.editing:
        if Gather.of(project, name).record.data != gather.record.data:
            raise InputError(f"{name} was replaced while it was being picked", "Pick it again")
        store_arrivals(project, name, arrivals, f"Pick {name} with {settings.picker}")
    return arrivals


def waveform_gathers(project: Project) -> list[str]:
    if not (names := [name for name in survey_names(project) if project.gathers[name].dt]):
        raise InputError("it has no waveforms to pick", "Import a recording first", file=project.path or "The project")
    return names


def pick_gathers(project: Project, names: Sequence[str], settings: PickSettings, progress: Progress) -> None:
    """As one edit."""
    with project.draft(f"Pick {', '.join(names)} with {settings.picker}") as draft:
        for name in names:
            pick_gather(draft, name, settings, progress)


def import_picks(project: Project, name: str, file: Path) -> int:
    """Take a file's picks as manual ones, and return how many. Other traces keep theirs."""
    gather = Gather.of(project, name)
    duration = gather.samples.shape[1] * gather.dt
    if pick_list.is_numbered(file):
        time, sd = pick_list.read(file, len(gather), duration, gather.record.time_unit)
    else:
        time, sd = _by_position(gather, file)
    with project.editing:
        picks = gather.picks.with_times(np.isfinite(time), time, sd, Status.MANUAL)
        project.commit(f"Import picks from {file.name}", picks={name: picks})
    return int(np.count_nonzero(np.isfinite(time)))


def _by_position(gather: Gather, file: Path) -> tuple[Floats, Floats]:
    """Raw times and sds from a table of corrected ones. A pair that was shot twice takes its rows in order."""
    _, table = read_file(file, ReadOptions())
    if not isinstance(table, Table):
        raise InputError("it holds no picks", "Give trace, time and sd; or a table of times with positions", file=file)
    time = np.full(len(gather), np.nan)
    sd = np.full(len(gather), np.nan)
    own = np.hstack(gather.ray_ends)
    nearest, gaps = find_nearest(own, np.hstack([table.tx, table.rx]), min(4, len(own)))
    for row in np.flatnonzero(table.usable):
        free = np.sort(nearest[row][(gaps[row] < 0.005 * table.distance[row]) & np.isnan(time[nearest[row]])])
        time[free[:1]] = table.time[row]
        sd[free[:1]] = table.sd[row]
    if not np.isfinite(time).any():
        raise InputError(
            f"none of its rays has the positions of a trace of {gather.name}",
            "Check the holes and the feed offsets",
            file=file,
        )
    return (clock := gather.clock).raw(time), sd / clock.factor / gather.record.sd_factor

"""A gather as the steps use it: its record, with positions, time zero and picks worked out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tuitomo.engine.picking.traces import Traces
from tuitomo.engine.timing import AirShot, Timing, fit_air_shot, timing_from_air
from tuitomo.store.project import Project
from tuitomo.store.records import GatherRecord
from tuitomo.survey.arrays import Array, Floats, Mask
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Picks
from tuitomo.survey.table import Table
from tuitomo.survey.units import Units


def borehole(project: Project, name: str) -> Borehole:
    if name not in project.holes:
        raise InputError(f"There is no hole '{name}'", f"The holes are: {', '.join(project.holes) or 'none yet'}")
    path = np.array(project.holes[name].path)
    if not np.diff(path, axis=0).any(axis=1).all():
        raise InputError(f"Hole {name} has the same point twice in a row", "Remove one of them")
    return Borehole(path)


def survey_names(project: Project) -> list[str]:
    """The gathers that were shot through the ground."""
    return sorted(name for name, record in project.gathers.items() if record.mode != "air")


@dataclass(frozen=True)
class Gather:
    """Positions are fixed when first read; picks, and all that follows from them, are always current."""

    project: Project
    name: str
    record: GatherRecord

    @classmethod
    def of(cls, project: Project, name: str) -> "Gather":
        if name not in project.gathers:
            known = ", ".join(sorted(project.gathers)) or "none yet"
            raise InputError(f"There is no gather '{name}'", f"The gathers are: {known}")
        return cls(project, name, project.gathers[name])

    def __len__(self) -> int:
        return len(self.picks)

    @property
    def picks(self) -> Picks:
        return self.project.picks(self.name)

    @property
    def units(self) -> Units:
        return Units(self.record.time_unit)

    @property
    def samples(self) -> Array:
        if self.record.dt is None:
            raise InputError(f"{self.name} is a table of times, with no waveforms")
        return self.project.arrays.load(self.record.data)["samples"]

    @property
    def dt(self) -> float:
        return self.record.dt or 0.0

    @cached_property
    def depths(self) -> tuple[Floats, Floats] | None:
        """The logged Tx and Rx positions, for a gather that was shot in holes."""
        arrays = self.project.arrays.load(self.record.data)
        return (arrays["tx_depth"], arrays["rx_depth"]) if self.record.mode != "air" and "tx_depth" in arrays else None

    @cached_property
    def ends(self) -> tuple[Floats, Floats]:
        """The (traces, 3) positions of the Tx and Rx feed points."""
        record = self.record
        if record.mode == "air":
            if len(record.air_distance) not in (1, len(self)):
                cause = f"Air shot {self.name} has {len(self)} traces and {len(record.air_distance)} distances"
                raise InputError(cause, "Give one distance for all its traces, or one for each")
            return np.zeros((len(self), 3)), np.outer(np.broadcast_to(record.air_distance, len(self)), (1, 0, 0))
        if record.mode == "free" or self.depths is None:
            arrays = self.project.arrays.load(record.data)
            if "tx" not in arrays:
                raise InputError(f"{self.name} has positions along holes only", "Make it a crosshole gather")
            return arrays["tx"], arrays["rx"]
        tx_hole, rx_hole = borehole(self.project, record.tx_hole), borehole(self.project, record.rx_hole)
        return tx_hole.locate(self.depths[0] + record.tx_offset), rx_hole.locate(self.depths[1] + record.rx_offset)

    def air_shot(self) -> AirShot | None:
        """What this gather, shot in air, says about time zero; None until it has picks."""
        picked = self.picks.picked
        return fit_air_shot(self.ends[1][picked, 0], self.picks.time[picked]) if picked.any() else None

    @property
    def timing(self) -> Timing:
        if self.record.t0 is not None:
            return Timing(self.record.t0, self.record.t0, 1.0, "given")
        names = self.record.air_before, self.record.air_after
        return timing_from_air(*(Gather.of(self.project, name).air_shot() if name else None for name in names))

    @property
    def table(self) -> Table:
        """A row a trace, with corrected times; NaN where there is no pick."""
        picks, timing = self.picks, self.timing
        return Table(*self.ends, timing.correct(picks.time), picks.sd * timing.factor, self.record.time_unit)

    @property
    def used(self) -> Mask:
        """The traces that an inversion takes."""
        return self.table.usable

    def traces(self, modelled: Floats | None = None) -> Traces:
        return Traces(self.samples, self.dt, *self.ends, self.picks, modelled)

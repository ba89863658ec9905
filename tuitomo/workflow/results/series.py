"""Reading a stored time-lapse, called a series: a baseline and the change at each repeat survey."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Quantity
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.results.runs import inputs_of
from tuitomo.workflow.results.sites import site_of_survey

if TYPE_CHECKING:
    pass

from datetime import date
from functools import cache, cached_property, partial
from typing import Any

from tuitomo.store.arrays import Arrays, digest
from tuitomo.store.records import SeriesRecord
from tuitomo.survey.arrays import Mask
from tuitomo.survey.quantity import Property
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.data.section import Section

MIN_SIGNIFICANT_SDS = 1.96  # the two-sided 95 % level of a Gaussian


def date_of(project: Project, survey: str) -> str:
    """The earliest ISO date among a gather or a panel's gathers; empty if one of them has none."""
    return min(gather.record.date for gather in Panel.around(project, [survey]).gathers)


def remove_series(project: Project, baseline: str) -> None:
    """Remove the time-lapse of this baseline. Its surveys stay."""
    project.commit(f"Remove the time-lapse of {baseline}", series={baseline: None})


def series_inputs(project: Project, surveys: list[str], cell: float | None) -> str:
    """A digest of all that a series is made from."""
    panels = [Panel.around(project, [name]) for name in surveys]
    digests = (inputs_of(panel, panel.lay_out(Progress(), cell), "attenuation") for panel in panels)
    return digest({"surveys": np.frombuffer("".join(digests).encode(), np.uint8)})


@dataclass(frozen=True)
class Series:
    """A stored time-lapse. In its methods `at` numbers the surveys from 0, which is the baseline."""

    project: Project
    record: SeriesRecord

    @classmethod
    def of(cls, project: Project, survey: str | None = None) -> "Series":
        """The series of this baseline, or else the latest that includes this survey; with no name, the latest."""
        if survey and survey in project.series:
            return cls(project, project.series[survey])
        records = [record for record in project.series.values() if survey is None or survey in record.surveys]
        if not records:
            raise InputError(f"{survey or 'The project'} has no time-lapse yet", "Make one with `tuitomo timelapse`")
        return cls(project, max(records, key=lambda record: record.created))

    @property
    def arrays(self) -> Arrays:
        """The stored arrays, as `SeriesRecord` lists them."""
        return self.project.arrays_of(self.record)

    @cached_property
    def tomogram(self) -> Tomogram:
        """The baseline's velocity model."""
        arrays = self.arrays
        section = Section.stored(self.record.grid, self.arrays["air"].shape)
        return Tomogram(
            section.plane,
            section.grid,
            arrays["velocity"][0],
            self.record.time_unit,
            arrays["coverage"],
            arrays["air"],
            site=cache(partial(site_of_survey, self.project, self.record.surveys[0])),
        )

    @property
    def properties(self) -> list[Property]:
        """The properties that were imaged: velocity, and perhaps attenuation."""
        return ["velocity", "attenuation"] if "attenuation" in self.arrays else ["velocity"]

    def change(self, imaged: Property, at: int) -> tuple[Floats, Floats]:
        """A property's change since the baseline and the sd of that change, both by cell and in SI."""
        return self.arrays[imaged][at] - self.arrays[imaged][0], self.arrays[f"{imaged}_change_sd"][at]

    def significant(self, imaged: Property, at: int) -> Mask:
        """Which cells are covered by rays and have changed significantly, at the 95 % level."""
        change, sd = self.change(imaged, at)
        return np.asarray((np.abs(change) > MIN_SIGNIFICANT_SDS * sd) & self.tomogram.covered)

    @property
    def days(self) -> Floats | None:
        """The days from the baseline to each survey; None unless each has a date, and all of those differ."""
        try:
            days = np.array([date.fromisoformat(text).toordinal() for text in self.record.dates], float)
        except ValueError:
            return None
        return days - days[0] if len(set(days)) == len(days) else None

    def label(self, at: int) -> str:
        """What to call a survey: its date, if the dates tell them all apart, or else its name."""
        return self.record.surveys[at] if self.days is None else self.record.dates[at]

    @property
    def stale(self) -> bool:
        """Whether any survey's date, picks, geometry or amplitude settings have changed since."""
        try:
            redated = [date_of(self.project, name) for name in self.record.surveys] != self.record.dates
            return redated or series_inputs(self.project, self.record.surveys, self.record.cell) != self.record.inputs
        except InputError:
            return True

    @property
    def facts(self) -> dict[str, Any]:
        """A summary in the units of files: each repeat's misfit, range of change and share of significant cells."""
        record = self.record
        covered = self.tomogram.covered
        repeats = []
        for at in range(1, len(record.surveys)):
            facts: dict[str, Any] = {
                "survey": record.surveys[at],
                "date": record.dates[at] or None,
                "pairs": record.pairs[at - 1],
            }
            for imaged in self.properties:
                change = self.change(imaged, at)[0][covered]
                quantity = Quantity.of(imaged, record.time_unit)
                facts[imaged] = {
                    "rms": record.misfits[imaged][at - 1] / quantity.file_data_unit_size,
                    f"change_range_{quantity.suffix}": [
                        float(end) / quantity.file_unit_size for end in (change.min(), change.max())
                    ],
                    "significant_percent": 100 * float(self.significant(imaged, at)[covered].mean()),
                }
            repeats.append(facts)
        facts = {"baseline": record.surveys[0], "scheme": record.settings["scheme"], "time_unit": record.time_unit}
        return facts | {"repeats": repeats, "stale": self.stale}


def repeats_of(project: Project) -> set[str]:
    """The names of the repeat surveys in the project's time-lapses. Baselines are not included."""
    return {name for record in project.series.values() for name in record.surveys[1:]}

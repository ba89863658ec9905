"""A baseline and its repeats, as the project keeps them."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from tuitomo.store.arrays import Arrays, digest
from tuitomo.store.project import Project
from tuitomo.store.records import SeriesRecord
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Property, Quantity
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.results.runs import inputs_of

SIGNIFICANT = 1.96  # sds


def date_of(project: Project, survey: str) -> str:
    return min(gather.record.date for gather in Panel.around(project, [survey]).gathers)


def remove_series(project: Project, baseline: str) -> None:
    project.commit(f"Remove the time-lapse of {baseline}", series={baseline: None})


def series_inputs(project: Project, surveys: list[str], cell: float | None) -> str:
    """A digest of all that a series is made from."""
    panels = [Panel.around(project, [name]) for name in surveys]
    each = (inputs_of(p, p.lay_out(Progress(), cell), "attenuation") for p in panels)
    return digest({"surveys": np.frombuffer("".join(each).encode(), np.uint8)})


@dataclass(frozen=True)
class Series:
    """Dates count from 0, which is the baseline."""

    project: Project
    record: SeriesRecord

    @classmethod
    def of(cls, project: Project, survey: str | None = None) -> "Series":
        """That of this baseline, or else the latest that has this survey; with none, the latest."""
        if survey and survey in project.series:
            return cls(project, project.series[survey])
        records = [record for record in project.series.values() if survey is None or survey in record.surveys]
        if not records:
            raise InputError(f"{survey or 'The project'} has no time-lapse yet", "Make one with `tuitomo timelapse`")
        return cls(project, max(records, key=lambda record: record.created))

    @property
    def arrays(self) -> Arrays:
        return self.project.arrays_of(self.record)

    @cached_property
    def tomogram(self) -> Tomogram:
        """The baseline's velocity."""
        arrays = self.arrays
        section = Section.stored(self.record.grid, self.arrays["air"].shape)
        return Tomogram(
            section.plane, section.grid, arrays["velocity"][0], self.record.time_unit, arrays["coverage"], arrays["air"]
        )

    @property
    def properties(self) -> list[Property]:
        return ["velocity", "attenuation"] if "attenuation" in self.arrays else ["velocity"]

    def change(self, imaged: Property, at: int) -> tuple[Floats, Floats]:
        """Since the baseline, in SI, and its sd."""
        return self.arrays[imaged][at] - self.arrays[imaged][0], self.arrays[f"{imaged}_change_sd"][at]

    def significant(self, imaged: Property, at: int) -> Mask:
        change, sd = self.change(imaged, at)
        return np.asarray((np.abs(change) > SIGNIFICANT * sd) & self.tomogram.covered)

    @property
    def days(self) -> Floats | None:
        """Since the baseline; None unless each survey has a date of its own."""
        try:
            days = np.array([date.fromisoformat(text).toordinal() for text in self.record.dates], float)
        except ValueError:
            return None
        return days - days[0] if len(set(days)) == len(days) else None

    def label(self, at: int) -> str:
        return self.record.surveys[at] if self.days is None else self.record.dates[at]

    @property
    def stale(self) -> bool:
        try:
            redated = [date_of(self.project, name) for name in self.record.surveys] != self.record.dates
            return redated or series_inputs(self.project, self.record.surveys, self.record.cell) != self.record.inputs
        except InputError:
            return True

    @property
    def facts(self) -> dict[str, Any]:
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
                    "rms": record.misfits[imaged][at - 1] / quantity.filed_data_size,
                    f"change_range_{quantity.suffix}": [
                        float(end) / quantity.filed_size for end in (change.min(), change.max())
                    ],
                    "significant_percent": 100 * float(self.significant(imaged, at)[covered].mean()),
                }
            repeats.append(facts)
        facts = {"baseline": record.surveys[0], "scheme": record.settings["scheme"], "time_unit": record.time_unit}
        return facts | {"repeats": repeats, "stale": self.stale}

"""The input of petrophysics: velocity and attenuation at one date or several, with draws of their errors."""

from dataclasses import dataclass, replace

import numpy as np

from tuitomo.engine.petrophysics.draws import draw_values
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.petrophysics.elastic import Elastic
from tuitomo.workflow.results.runs import Run, result_names, run_names
from tuitomo.workflow.results.series import Series


@dataclass(frozen=True)
class Epochs:
    """Velocity and attenuation on the grid of `model`, from runs or from a time-lapse `series`.

    `values` is (dates, 2, *grid shape): velocity in m/s, and attenuation in Np/m, which is NaN if there is none.
    `errors` holds the posterior sd of each at the first date, by cell, or None. `frequency` is
    that of the attenuation, in Hz.
    """

    title: str
    model: Tomogram
    values: Floats
    errors: tuple[Floats | None, Floats | None]
    frequency: float | None
    stale: bool
    series: Series | None = None
    elastic: Elastic | None = None  # where a seismic run has a partner of the other wave

    @classmethod
    def of_series(cls, series: Series) -> "Epochs":
        """Every date of a time-lapse."""
        arrays = series.arrays
        velocity = series.arrays["velocity"]
        values = np.stack([velocity, arrays.get("attenuation", velocity * np.nan)], axis=1)
        errors = arrays.get("velocity_sd"), arrays.get("attenuation_sd")
        return cls(
            series.record.surveys[0], series.tomogram, values, errors, series.record.frequency, series.stale, series
        )

    @classmethod
    def of_run(cls, run: Run) -> "Epochs":
        """One date, from a run of velocity or of attenuation, together with its partner if it has one."""
        if run.quantity.name == "conductivity":
            raise InputError(f"{run.name} is of conductivity alone", "Name a run of velocity or of attenuation")
        velocity_run, attenuation_run = _with_partner(run)
        model = replace(run.tomogram, imaged=None, sd=None, ends=None, anisotropy=None)
        attenuation = attenuation_run.tomogram.values if attenuation_run else model.velocity * np.nan
        runs = [part for part in (velocity_run, attenuation_run) if part]
        if elastic := Elastic.of(run):
            runs = list(elastic.runs)
        return cls(
            title=" and ".join(part.name for part in runs),
            model=model,
            values=np.array([[model.velocity, attenuation]]),
            errors=(
                velocity_run.tomogram.sd if velocity_run else None,
                attenuation_run.tomogram.sd if attenuation_run else None,
            ),
            frequency=attenuation_run.record.chosen["frequency"] if attenuation_run else None,
            stale=any(part.stale for part in runs),
            elastic=elastic,
        )

    @classmethod
    def of(cls, project: Project, name: str | None = None) -> "Epochs":
        """The named run, or the named survey's time-lapse. With no name, the latest time-lapse, or else run."""
        if name in project.runs or not (name or project.series):
            usable = [one for one in result_names(project) if Run.of(project, one).quantity.name != "conductivity"]
            return cls.of_run(Run.of(project, name or next(reversed(usable), None)))
        if name and not any(name in record.surveys for record in project.series.values()):
            raise InputError(
                f"'{name}' is no run, and is in no time-lapse",
                f"The runs are: {', '.join(run_names(project)) or 'none yet'}",
            )
        return cls.of_series(Series.of(project, name))

    @property
    def has_attenuation(self) -> bool:
        """Whether attenuation was imaged as well as velocity."""
        return self.frequency is not None

    def label(self, at: int) -> str:
        """What to call the date with this index: its date or survey in a time-lapse, or else the runs' names."""
        return self.series.label(at) if self.series else self.title

    def index_of(self, date: str | None) -> int:
        """The index of a date, given as an ISO date or as its survey's name. None means the last."""
        if date is None:
            return len(self.values) - 1
        if self.series:
            record = self.series.record
            for at, names in enumerate(zip(record.surveys, record.dates, strict=True)):
                if date in names:
                    return at
        known = ", ".join(map(self.label, range(len(self.values))))
        raise InputError(f"{self.title} has no date '{date}'", f"It has {known}")

    def drawn(self, at: int) -> Floats | None:
        """Draws of velocity and attenuation at a date, of shape (2, draws, *grid shape); None if there is no sd."""
        if self.errors[0] is None or (self.has_attenuation and self.errors[1] is None):
            return None
        change_sds: list[Floats | None] = [None, None]
        subtracted = False
        if self.series and at:
            subtracted = self.series.record.settings["scheme"] == "subtract"
            for part, imaged in enumerate(self.series.properties):
                change_sds[part] = self.series.change(imaged, at)[1]
        return draw_values(self.values[at], self.errors, change_sds, not subtracted)


def _with_partner(run: Run) -> tuple[Run | None, Run | None]:
    """The velocity run and the attenuation run, of which this is one.

    Its partner is on the same grid: the velocity run that made its rays, or the latest attenuation on its own rays.
    """
    velocity_run = None if run.tomogram.imaged else run
    attenuation_run = run if run.tomogram.imaged else None
    for other in (Run.of(run.project, name) for name in result_names(run.project)):
        if (other.record.grid, other.tomogram.grid) == (run.record.grid, run.tomogram.grid):
            if other.quantity.name == "attenuation" and other.record.settings.get("rays_of") == run.name:
                attenuation_run = other
            elif run.tomogram.imaged and run.record.settings.get("rays_of") == other.name:
                velocity_run = other
    return velocity_run, attenuation_run

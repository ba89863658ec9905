"""Velocity and attenuation at one date or several, with draws of their errors: what petrophysics starts from."""

from dataclasses import dataclass, replace

import numpy as np

from tuitomo.engine.petrophysics.draws import draw_values
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.results.runs import Run, run_names
from tuitomo.workflow.results.series import Series

FEWEST_SIMULATED = 16


@dataclass(frozen=True)
class Epochs:
    """`values` is (dates, 2, nx, nz), of velocity and of attenuation, which is NaN where there is none.

    `errors` is that of the first date's two: an sd by cell, realisations by cell, or None.
    """

    title: str
    model: Tomogram
    values: Floats
    errors: tuple[Floats | None, Floats | None]
    frequency: float | None
    stale: bool
    series: Series | None = None

    @classmethod
    def of_series(cls, series: Series) -> "Epochs":
        arrays = series.arrays
        velocity = series.arrays["velocity"]
        values = np.stack([velocity, arrays.get("attenuation", velocity * np.nan)], axis=1)
        errors = arrays.get("velocity_sd"), arrays.get("attenuation_sd")
        return cls(
            series.record.surveys[0], series.tomogram, values, errors, series.record.frequency, series.stale, series
        )

    @classmethod
    def of_run(cls, run: Run) -> "Epochs":
        """With its partner: the velocity run that made its rays, or the latest attenuation on its own."""
        if run.quantity.name == "conductivity":
            raise InputError(f"{run.name} is of conductivity alone", "Name a run of velocity or of attenuation")
        pair: list[Run | None] = [None, run] if run.tomogram.imaged else [run, None]
        for other in (Run.of(run.project, name) for name in run_names(run.project)):
            if (other.record.grid, other.tomogram.grid) == (run.record.grid, run.tomogram.grid):
                if other.quantity.name == "attenuation" and other.record.settings.get("rays_of") == run.name:
                    pair[1] = other
                elif run.tomogram.imaged and run.record.settings.get("rays_of") == other.name:
                    pair[0] = other
        model = replace(run.tomogram, imaged=None, sd=None, anisotropy=None)
        loss = pair[1]
        values = np.array([[model.velocity, loss.tomogram.values if loss else model.velocity * np.nan]])
        one, two = (_errors_of(part) if part else None for part in pair)
        title = " and ".join(part.name for part in pair if part)
        stale = any(part.stale for part in pair if part)
        return cls(title, model, values, (one, two), loss.record.chosen["frequency"] if loss else None, stale)

    @classmethod
    def of(cls, project: Project, name: str | None = None) -> "Epochs":
        """A run, or the time-lapse of a survey. With no name, the latest time-lapse if there is one, or else run."""
        if name in project.runs or not (name or project.series):
            usable = [one for one in run_names(project) if Run.of(project, one).quantity.name != "conductivity"]
            return cls.of_run(Run.of(project, name or next(reversed(usable), None)))
        if name and not any(name in record.surveys for record in project.series.values()):
            raise InputError(
                f"'{name}' is no run, and is in no time-lapse",
                f"The runs are: {', '.join(run_names(project)) or 'none yet'}",
            )
        return cls.of_series(Series.of(project, name))

    @property
    def has_attenuation(self) -> bool:
        return self.frequency is not None

    def label(self, at: int) -> str:
        return self.series.label(at) if self.series else self.title

    def index_of(self, date: str | None) -> int:
        """By its date or its survey; with none, the last."""
        record = self.series.record if self.series else None
        dates = zip(record.surveys, record.dates, strict=True) if record else ()
        if date is None or (found := [at for at, names in enumerate(dates) if date in names]):
            return len(self.values) - 1 if date is None else found[0]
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
        return draw_values(self.values[at], self.values[0], self.errors, change_sds, not subtracted)


def _errors_of(run: Run) -> Floats | None:
    """Its simulations, if there are enough to tell an sd."""
    simulated = run.arrays.get("realisations", ())
    return np.asarray(simulated) if len(simulated) >= FEWEST_SIMULATED else run.tomogram.sd

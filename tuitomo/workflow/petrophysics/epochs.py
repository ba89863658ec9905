"""Velocity and attenuation at one date or several, with draws of their errors: what petrophysics starts from."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.results.runs import Run, run_names
from tuitomo.workflow.results.series import Series

# and cells in all of them
DRAWS = 48
MOST_DRAWN = 2e6
FEWEST_SIMULATED = 16


@dataclass(frozen=True)
class Epochs:
    """`values` is (dates, 2, nx, nz), of velocity and of attenuation, which is NaN where there is none.

    `spread` is that of the first date's two: an sd by cell, realisations by cell, or None.
    """

    title: str
    model: Tomogram
    values: Floats
    spread: tuple[Floats | None, Floats | None]
    frequency: float | None
    stale: bool
    series: Series | None = None

    @classmethod
    def of_series(cls, series: Series) -> "Epochs":
        arrays = series.arrays
        velocity = series.arrays["velocity"]
        values = np.stack([velocity, arrays.get("attenuation", velocity * np.nan)], axis=1)
        spread = arrays.get("velocity_sd"), arrays.get("attenuation_sd")
        return cls(
            series.record.surveys[0], series.tomogram, values, spread, series.record.frequency, series.stale, series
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
        one, two = (_spread_of(part) if part else None for part in pair)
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
        """(2, draws, nx, nz) at a date. The first date's errors recur at every date, and a change has its own.

        Tomograms that were subtracted share no error.
        """
        if self.spread[0] is None or (self.has_attenuation and self.spread[1] is None):
            return None
        count = int(np.clip(MOST_DRAWN / self.model.grid.size, 8, DRAWS))
        scores = [NormalDist().inv_cdf((step + 0.5) / count) for step in range(count)]
        normal = np.random.default_rng(0).permuted(np.tile(scores, (2, 2, 1)), axis=2)
        normal = normal.reshape(2, 2, count, *[1] * len(self.model.grid.shape))
        errors = np.zeros((2, count, *self.model.grid.shape))
        for part, spread in enumerate(self.spread):
            if spread is not None:
                simulated = spread.ndim > len(self.model.grid.shape)
                errors[part] = (
                    spread[np.arange(count) % len(spread)] - self.values[0, part]
                    if simulated
                    else spread * normal[part, 0]
                )
                if self.series and at:
                    own = self.series.change(self.series.properties[part], at)[1]
                    if self.series.record.settings["scheme"] == "subtract":
                        errors[part] = 0
                        own = np.sqrt(np.maximum(own**2 - spread**2, 0))
                    errors[part] += own * normal[part, 1]
        values = self.values[at, :, None] + errors
        values[0] = np.maximum(values[0], 0.1 * self.values[at, 0])
        return np.asarray(values)


def _spread_of(run: Run) -> Floats | None:
    """Its simulations, if there are enough to tell an sd."""
    simulated = run.arrays.get("realisations", ())
    return np.asarray(simulated) if len(simulated) >= FEWEST_SIMULATED else run.tomogram.sd

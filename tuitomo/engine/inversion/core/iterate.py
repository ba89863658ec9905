"""The result that every inversion method gives after each of its iterations."""

from dataclasses import dataclass
from typing import Protocol

from tuitomo.engine.inversion.core.posterior import Posterior
from tuitomo.engine.survey_errors.estimates import SurveyErrors
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import Covariance


class Modelled(Protocol):
    """The forward response of a model, whether it comes from rays or from the eikonal solver."""

    @property
    def times(self) -> Floats:
        """The modelled traveltimes, (rays,) in seconds."""

    @property
    def coverage(self) -> Floats:
        """The ray coverage, (cells,): the metres of ray in each cell."""


@dataclass(frozen=True)
class Iterate:
    """The model after one iteration, with the rays through it. `slowness` is (cells,) in s/m."""

    slowness: Floats
    rays: Modelled
    noise: float  # seconds: the estimated sd of a typical time
    chosen: dict[str, float]  # the settings in force, whether given or taken from the data
    covariance: Covariance | None = None  # that of the smooth ground, where the prior has one
    posterior: Posterior | None = None  # gives the sd and simulations
    anisotropy: Anisotropy | None = None  # as found; None where it is the problem's own
    delays: Floats | float = 0.0  # seconds: the part of each time that is an error of the survey, and was corrected
    errors: SurveyErrors | None = None  # what those delays come from

    @property
    def times(self) -> Floats:
        """The times that the model and the survey's errors predict together, (rays,) in seconds."""
        return self.rays.times + self.delays

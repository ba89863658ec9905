"""The result that every inversion method gives after each of its iterations."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import Covariance

if TYPE_CHECKING:
    from tuitomo.engine.inversion.posterior import Posterior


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
    covariance: Covariance | None = None  # that which cokriging used
    posterior: "Posterior | None" = None  # gives the sd and simulations, for cokriging and bayes
    anisotropy: Anisotropy | None = None  # as found; None where it is the problem's own

"""What every inversion method gives back after each of its iterations."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import Covariance

if TYPE_CHECKING:
    from tuitomo.engine.inversion.posterior import Posterior


class Modelled(Protocol):
    """The times through a model, and the metres of ray in each of its cells."""

    @property
    def times(self) -> Floats: ...

    @property
    def coverage(self) -> Floats: ...


@dataclass(frozen=True)
class Iterate:
    """The model after one iteration, with the rays through it. Slowness is s/m, flattened."""

    slowness: Floats
    rays: Modelled
    noise: float  # seconds: the estimated sd of a typical time
    chosen: dict[str, float]  # the settings in force, whether given or taken from the data
    covariance: Covariance | None = None
    posterior: "Posterior | None" = None
    anisotropy: Anisotropy | None = None  # as found; None where it is the problem's own

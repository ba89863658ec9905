"""Setting, fitting and saving the covariance that edges and cokriging use, in one step."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from tuitomo.store.project import Project
from tuitomo.store.records import CovarianceRecord
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Property
from tuitomo.workflow.common.changes import Changes
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.covariance.edits import edited
from tuitomo.workflow.inversion.inputs import InversionInput

if TYPE_CHECKING:
    from tuitomo.workflow.covariance.fitting import VvBins

FitBy = Literal["likelihood", "vv", "none"]


class FitSettings(Settings, frozen=True, kw_only=True):
    """Which covariance is worked on, and what is done to it."""

    fit: Annotated[FitBy, about("how to fit what is not held; none keeps the values")] = "likelihood"
    property: Annotated[Property, about("whose covariance it is")] = "velocity"
    forget: Annotated[bool, about("remove the saved covariance, so that each run fits its own")] = False


@dataclass(frozen=True)
class ChosenCovariance:
    """The covariance that is saved for these `inputs`, and its V-V plot. Both are None if it was forgotten."""

    inputs: InversionInput
    record: CovarianceRecord | None = None
    bins: "VvBins | None" = None
    outgrows_section: bool = False


def choose_covariance(
    project: Project,
    names: Sequence[str],
    structures: Sequence[str],
    changes: Changes,
    settings: FitSettings,
    progress: Progress,
) -> ChosenCovariance:
    """Edit the present covariance of a panel or of gathers, fit what is not held, and save it; or else forget it.

    Any `structures`, each written as KIND,RANGE,CROSS,DIP,SILL,NU, replace the present ones.
    The `changes` are to its `CovarianceSettings`.
    """
    from tuitomo.workflow.covariance.fitting import CovarianceFit  # numba and scipy are slow to import

    fit = CovarianceFit(project, names, progress, imaged=settings.property)
    if settings.forget:
        fit.keep(None, "Forget")
        return ChosenCovariance(fit.inputs)

    record = edited(fit.present()[0], changes, structures, fit.inputs.quantity)
    if settings.fit != "none":
        record = fit.fitted(record, settings.fit, progress)
    bins = fit.bins(record, progress)
    fit.keep(record, "Set" if settings.fit == "none" else "Fit")
    return ChosenCovariance(fit.inputs, record, bins, fit.outgrows_section(record))

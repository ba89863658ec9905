"""The steps of a `Project` that make tomograms: anisotropy, covariance, inversion, comparison and recipes."""

from collections.abc import Sequence
from typing import Any, Unpack

from tuitomo.api.arguments import (
    Warner,
    changes_of,
    facts_of,
    given_values,
    name_of,
    names_of,
    optional_path,
    path_of,
    picture_of,
    settings_of,
    step,
)
from tuitomo.api.folder import OpenProject
from tuitomo.api.keywords.common import OutputKeywords, PictureKeywords
from tuitomo.api.keywords.covariance import FitKeywords, KeptCovarianceKeywords
from tuitomo.api.keywords.inversion import DiagnosisKeywords, InvertKeywords
from tuitomo.api.keywords.planning import DesignKeywords
from tuitomo.api.run import Run
from tuitomo.api.values import Names, PathLike, RunName
from tuitomo.views.campaigns.summaries import saved_recipe_summary
from tuitomo.views.covariance.summaries import covariance_summary
from tuitomo.views.inversion.summaries import anisotropy_summary, comparison_summary
from tuitomo.views.planning.summaries import plan_summary
from tuitomo.views.qc.summaries import adoption_summary
from tuitomo.workflow.campaigns.requests import save_as_jobs
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.outputs import check_outputs
from tuitomo.workflow.common.settings import checked
from tuitomo.workflow.covariance.choosing import FitSettings, choose_covariance
from tuitomo.workflow.covariance.edits import CovarianceSettings
from tuitomo.workflow.inversion.appraisal import DiagnosisSettings, compare_named, diagnose_anisotropy
from tuitomo.workflow.inversion.repeating import invert_on_fresh_rays, resolve_request
from tuitomo.workflow.planning.settings import PlanSettings
from tuitomo.workflow.qc.adopting import AdoptSettings, adopt
from tuitomo.workflow.results.runs import Run as StoredRun


class AnisotropyKeywords(DiagnosisKeywords, PictureKeywords):
    """The keywords of `Project.anisotropy`."""


class PlanKeywords(DesignKeywords, PictureKeywords):
    """The keywords of `plan`."""


class CovarianceKeywords(FitKeywords, KeptCovarianceKeywords, PictureKeywords):
    """The keywords of `Project.covariance`."""


class ImagingSteps(OpenProject):
    """The methods of `Project` for inversion.

    `subjects` are one panel, or gathers together. With none, it is the only panel, or else all gathers with picks.
    """

    @step
    def plan(self, gather: str | None = None, **settings: Unpack[PlanKeywords]) -> dict[str, Any]:
        """Name the extra fans that would add most to a gather; or, given two holes, say what a survey would resolve."""
        picture = picture_of(settings)
        return facts_of(plan_summary(self._project, gather, settings_of(PlanSettings, settings), Warner()), picture)

    @step
    def anisotropy(self, *subjects: Names, **settings: Unpack[AnisotropyKeywords]) -> dict[str, Any]:
        """Say whether the times of a panel, or of gathers together, call for anisotropy."""
        picture = picture_of(settings)
        asked = settings_of(DiagnosisSettings, settings)
        test = diagnose_anisotropy(self._project, names_of(subjects), asked, Warner())
        return facts_of(anisotropy_summary(test), picture)

    @step
    def covariance(
        self, *subjects: Names, structure: str | Sequence[str] | None = None, **settings: Unpack[CovarianceKeywords]
    ) -> dict[str, Any]:
        """Fit or set the covariance with which a panel, or gathers together, are cokriged, and save it.

        `structure` is one such as "spherical,6,2", or a list of them: KIND, and any of RANGE, CROSS, DIP, SILL and NU.
        """
        picture = picture_of(settings)
        fit = settings_of(FitSettings, settings)
        changes = changes_of(CovarianceSettings, settings)
        structures = names_of([structure or ()])
        chosen = choose_covariance(self._project, names_of(subjects), structures, changes, fit, Warner())
        return facts_of(covariance_summary(chosen), picture)

    @step
    def invert(self, *subjects: Names, like: RunName | None = None, **settings: Unpack[InvertKeywords]) -> Run:
        """Invert a panel, or gathers together, and return the new run. What is not given is as in any run `like`."""
        given = given_values(InvertSettings, settings)
        names, inversion = resolve_request(self._project, names_of(subjects), given, name_of(like))
        return Run(invert_on_fresh_rays(self._project, names, inversion, Warner()))

    @step
    def run(self, name: RunName | None = None) -> Run:
        """Return the run that is kept under this name, or else the latest."""
        return Run(StoredRun.of(self._project, name_of(name)))

    @step
    def adopt(self, *, run: RunName | None = None, only: str | None = None) -> dict[str, Any]:
        """Make the survey errors that a run found, or else the latest, into corrections of its gathers.

        `only` chooses among them, as in "time-zero lean:B". The picks and the holes are not changed.
        """
        stored = StoredRun.of(self._project, name_of(run))
        return facts_of(adoption_summary(stored, adopt(stored, checked(AdoptSettings, {"only": only}))))

    @step
    def compare(
        self, *runs: RunName | Sequence[RunName], model: PathLike | None = None, **settings: Unpack[PictureKeywords]
    ) -> dict[str, Any]:
        """Say how far the last of these runs is from the first. One alone, or else the latest, meets the latest other.

        `model` is a file for the last model, the first and their difference.
        """
        picture = picture_of(settings)
        out = optional_path(model)
        check_outputs({"difference": out})
        return facts_of(comparison_summary(self._project, compare_named(self._project, names_of(runs)), out), picture)

    @step
    def save_recipe(
        self, *runs: RunName | Sequence[RunName], out: PathLike, **settings: Unpack[OutputKeywords]
    ) -> dict[str, Any]:
        """Save these runs, or else the latest, as jobs of the recipe `out`, as `tuitomo recipe` does.

        A time-lapse goes by the name of its baseline. A recipe that is there is added to.
        """
        jobs = save_as_jobs(self._project, names_of(runs), path_of(out))
        return facts_of(saved_recipe_summary(path_of(out), jobs))

"""The steps of a `Project` on what was recorded: picking, QC and corrections, amplitudes and Q."""

from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from tuitomo.api.arguments import (
    Warner,
    changes_of,
    facts_of,
    names_of,
    optional_path,
    path_of,
    picture_of,
    settings_of,
    step,
)
from tuitomo.api.folder import OpenProject
from tuitomo.api.keywords.attenuation import KeptAmplitudeKeywords
from tuitomo.api.keywords.common import OutputKeywords, PictureKeywords
from tuitomo.api.keywords.picking import PickKeywords
from tuitomo.api.keywords.qc import CorrectionKeywords
from tuitomo.api.values import Names, PathLike
from tuitomo.survey.arrays import Array
from tuitomo.views.attenuation.summaries import amplitudes_summary, q_summary
from tuitomo.views.database.facts import describe_gathers
from tuitomo.views.qc.facts import describe_corrected
from tuitomo.views.qc.summaries import qc_summary
from tuitomo.views.report.summaries import report_summary
from tuitomo.workflow.attenuation.measuring import measuring
from tuitomo.workflow.attenuation.settings import AmplitudeSettings
from tuitomo.workflow.common.outputs import check_outputs
from tuitomo.workflow.data.choosing import named_or_only_gather
from tuitomo.workflow.database.exporting import table_columns
from tuitomo.workflow.picking.automatic import PickSettings
from tuitomo.workflow.picking.manual import set_picks
from tuitomo.workflow.picking.requests import pick_automatically, pick_from_file
from tuitomo.workflow.qc.corrections import CorrectionSettings
from tuitomo.workflow.qc.inspection import inspect
from tuitomo.workflow.qc.requests import change_corrections


class MeasuringKeywords(KeptAmplitudeKeywords, PictureKeywords):
    """The keywords of `Project.amplitudes` and `Project.q`."""


class AcquisitionSteps(OpenProject):
    """The methods of `Project` for picking, QC and amplitudes. A `gather` may be left out where there is only one."""

    @step
    def traces(self, gather: str | None = None) -> Array:
        """Return a copy of a gather's samples as they were recorded, of shape (traces, samples)."""
        return named_or_only_gather(self._project, gather).samples.copy()

    @step
    def picks(self, gather: str | None = None) -> dict[str, Array]:
        """Return the columns that `--picks` writes, with a row for each trace that is picked and not pruned."""
        return table_columns([named_or_only_gather(self._project, gather)])

    @step
    def pick(
        self, *gathers: Names, wave: Literal["p", "s"] | None = None, **settings: Unpack[PickKeywords]
    ) -> dict[str, Any]:
        """Pick the first arrivals of these gathers, or else of all that have waveforms. Manual picks are kept.

        With `wave` "s", the S wave of each is picked, in a gather whose name ends in -S.
        """
        picked = pick_automatically(
            self._project, names_of(gathers), settings_of(PickSettings, settings), Warner(), wave
        )
        return facts_of(describe_gathers(self._project, picked))

    @step
    def set_picks(
        self, trace: ArrayLike, raw_time: ArrayLike, sd: ArrayLike = np.nan, *, gather: str | None = None
    ) -> None:
        """Make manual picks, as one edit. Traces count from 1, times are in the gather's unit, and NaN clears one."""
        set_picks(named_or_only_gather(self._project, gather), trace, raw_time, sd)

    @step
    def add_picks(
        self, file: PathLike, *, gather: str | None = None, times: Literal["raw", "traveltime", "bh_tomo"] | None = None
    ) -> dict[str, Any]:
        """Take a file's picks as a gather's manual picks, as `tuitomo pick --from` does. Other traces keep theirs."""
        picked = pick_from_file(self._project, [gather] if gather else [], path_of(file), Warner(), times)
        return facts_of(describe_gathers(self._project, picked))

    @step
    def qc(self, *gathers: Names) -> dict[str, Any]:
        """Judge the acquisition of these gathers, or else of all. Return the verdict and the findings."""
        return facts_of(qc_summary(inspect(self._project, names_of(gathers), Warner())))

    @step
    def correct(self, gather: str, *, reset: bool = False, **settings: Unpack[CorrectionKeywords]) -> dict[str, Any]:
        """Set or fit a gather's station statics and antenna corrections. With `reset`, earlier ones are removed."""
        changes = changes_of(CorrectionSettings, settings)
        return facts_of(describe_corrected(change_corrections(self._project, gather, changes, Warner(), reset=reset)))

    @step
    def report(
        self, *gathers: Names, out: PathLike = "report.html", comment: str = "", **settings: Unpack[OutputKeywords]
    ) -> dict[str, Any]:
        """Write the QC, tomograms and settings of these gathers, or else of all, as one HTML file."""
        check_outputs({"report": path_of(out)})
        inspection = inspect(self._project, names_of(gathers), Warner())
        return facts_of(report_summary(inspection, self._project.path, path_of(out), comment, Warner()))

    @step
    def amplitudes(
        self,
        gather: str | None = None,
        *,
        tau: PathLike | None = None,
        view: Literal["trace", "fit", "tau"] = "fit",
        trace: int | None = None,
        **settings: Unpack[MeasuringKeywords],
    ) -> dict[str, Any]:
        """Measure a gather's amplitudes, and reduce them to tau, the attenuation along each ray. The settings are kept.

        `tau` is a CSV file for each used trace's values. `view` and `trace`, from 1, choose what `png` shows.
        """
        picture = picture_of(settings)
        out = optional_path(tau)
        check_outputs({"tau": out})
        with measuring(self._project, gather, changes_of(AmplitudeSettings, settings), Warner()) as amplitudes:
            summary = amplitudes_summary(amplitudes, view, trace, out)
        return facts_of(summary, picture)

    @step
    def q(
        self,
        gather: str | None = None,
        *,
        out: PathLike | None = None,
        view: Literal["source", "q", "angle", "level"] = "angle",
        trace: int | None = None,
        **settings: Unpack[MeasuringKeywords],
    ) -> dict[str, Any]:
        """Separate a radar gather's loss into conduction, relaxation and scattering. The settings are kept.

        `out` is a CSV file for each used trace's parts. `view` and `trace`, from 1, choose what `png` shows.
        """
        picture = picture_of(settings)
        file = optional_path(out)
        check_outputs({"q": file})
        with measuring(self._project, gather, changes_of(AmplitudeSettings, settings), Warner()) as amplitudes:
            summary = q_summary(amplitudes, view, trace, file, Warner())
        return facts_of(summary, picture)

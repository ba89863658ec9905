"""The steps of a `Project` that interpret: time-lapse, petrophysics, saturation and depth profiles."""

from typing import Any, Unpack

from tuitomo.api.arguments import (
    Warner,
    changes_of,
    facts_of,
    name_of,
    names_of,
    path_of,
    picture_of,
    settings_of,
    step,
)
from tuitomo.api.folder import OpenProject
from tuitomo.api.keywords.common import PictureKeywords
from tuitomo.api.keywords.petrophysics import MapKeywords, ProfileKeywords, RockKeywords
from tuitomo.api.keywords.qc import ZeroOffsetKeywords
from tuitomo.api.keywords.timelapse import SeriesKeywords
from tuitomo.api.run import gridded_columns
from tuitomo.api.values import Names, PathLike, RunName
from tuitomo.survey.arrays import Floats
from tuitomo.views.database.summaries import removal_summary
from tuitomo.views.petrophysics.summaries import MapSettings, maps_summary, saturation_summary
from tuitomo.views.profiles import any_profile_summary
from tuitomo.views.timelapse.summaries import timelapse_summary
from tuitomo.workflow.petrophysics.deriving import deriving, properties_of
from tuitomo.workflow.petrophysics.profile_tables import ProfileSettings
from tuitomo.workflow.petrophysics.rock import RockSettings
from tuitomo.workflow.qc.zero_offset import ZeroOffsetSettings
from tuitomo.workflow.timelapse.requests import inverting_timelapse, remove_timelapse
from tuitomo.workflow.timelapse.settings import TimeLapseSettings


class TimeLapseKeywords(SeriesKeywords, MapKeywords, PictureKeywords):
    """The keywords of `Project.timelapse`."""


class PetrophysicsKeywords(RockKeywords, MapKeywords, PictureKeywords):
    """The keywords of `Project.petrophysics` and `Project.saturation`."""


class DepthKeywords(ProfileKeywords, ZeroOffsetKeywords, PictureKeywords):
    """The keywords of `Project.profile`."""


class MonitoringSteps(OpenProject):
    """The methods of `Project` for time-lapse and petrophysics.

    `of` is a run, or a survey of a time-lapse. With none, it is the latest time-lapse, or else the latest run.
    """

    @step
    def timelapse(self, *surveys: Names, **settings: Unpack[TimeLapseKeywords]) -> dict[str, Any]:
        """Invert repeat surveys for their change. Name the baseline first, or name none to take them by date.

        `maps` then gives the change as arrays.
        """
        picture = picture_of(settings)
        inversion = settings_of(TimeLapseSettings, settings)
        shown = settings_of(MapSettings, settings)
        shown.check()
        names = names_of(surveys)
        with inverting_timelapse(self._project, names, inversion, Warner(), date=shown.date, at=shown.at) as series:
            summary = timelapse_summary(self._project, series, shown, Warner())
        return facts_of(summary, picture)

    @step
    def remove_timelapse(self, baseline: str | None = None) -> dict[str, Any]:
        """Remove the time-lapse of this baseline, or else the latest, as `tuitomo timelapse --remove` does."""
        return facts_of(removal_summary(remove_timelapse(self._project, baseline)))

    @step
    def petrophysics(
        self, *maps: Names, of: RunName | None = None, **settings: Unpack[PetrophysicsKeywords]
    ) -> dict[str, Any]:
        """Sum up these maps, such as "porosity", or else the water content. The project keeps the rock's settings.

        `of` is a run, or a survey of a time-lapse; else it is the latest time-lapse, or the latest run.
        """
        picture = picture_of(settings)
        shown = settings_of(MapSettings, settings)
        shown.check()
        with deriving(self._project, name_of(of), changes_of(RockSettings, settings)) as properties:
            summary = maps_summary(self._project, properties, names_of(maps), shown, Warner())
        return facts_of(summary, picture)

    @step
    def saturation(
        self, *, of: RunName | None = None, sensitivity: bool = False, **settings: Unpack[PetrophysicsKeywords]
    ) -> dict[str, Any]:
        """Sum up an injected fluid's saturation in a time-lapse. The project keeps the rock's settings.

        With `sensitivity`, `png` shows what errors of velocity and attenuation would do, in place of the maps.
        """
        picture = picture_of(settings)
        shown = settings_of(MapSettings, settings)
        shown.check()
        with deriving(self._project, name_of(of), changes_of(RockSettings, settings)) as properties:
            summary = saturation_summary(self._project, properties, shown, sensitivity, Warner())
        return facts_of(summary, picture)

    @step
    def profile(
        self, gather: str | None = None, *, out: PathLike | None = None, **settings: Unpack[DepthKeywords]
    ) -> dict[str, Any]:
        """Give velocity against depth: of level rays, downhole with Vs30, or of a CMP. `out` is a CSV of the table."""
        picture = picture_of(settings)
        asked = settings_of(ProfileSettings, settings), settings_of(ZeroOffsetSettings, settings)
        return facts_of(any_profile_summary(self._project, gather, *asked, path_of(out) if out else None), picture)

    @step
    def maps(
        self, *, of: RunName | None = None, date: str | None = None, **settings: Unpack[RockKeywords]
    ) -> dict[str, Floats]:
        """Return the columns of `tuitomo petrophysics --model` at one date, or else the last, shaped as in `Run.model`.

        The rock's settings hold for this call alone, and "none" sets aside one that the project keeps.
        """
        properties = properties_of(self._project, name_of(of), changes_of(RockSettings, settings))
        return gridded_columns(properties.whole_model(properties.epochs.index_of(date), Warner()))

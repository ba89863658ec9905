"""The public face of a project."""

from pathlib import Path
from typing import Any, Self
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
from msgspec.structs import asdict

from tuitomo.api.keywords import Files, PathLike, Warner, as_typed, names, paths, settings_of, step
from tuitomo.api.run import Run, gridded
from tuitomo.store import project as stored
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.errors import InputError
from tuitomo.views.database.facts import describe_gathers, describe_project
from tuitomo.views.qc.facts import describe_inspection
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.database.exporting import table_columns
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.importing import import_files
from tuitomo.workflow.inversion.repeating import invert_on_fresh_rays, resolve_request
from tuitomo.workflow.petrophysics.epochs import Epochs
from tuitomo.workflow.petrophysics.properties import PetrophysicalProperties
from tuitomo.workflow.petrophysics.rock import RockSettings
from tuitomo.workflow.picking.automatic import PickSettings, pick_gathers, waveform_gathers
from tuitomo.workflow.picking.manual import set_picks
from tuitomo.workflow.qc.inspection import inspect
from tuitomo.workflow.results import runs
from tuitomo.workflow.timelapse.invert import invert_series
from tuitomo.workflow.timelapse.settings import TimeLapseSettings

Names = str | list[str]
_WRITERS: WeakKeyDictionary[stored.Project, WeakSet["Project"]] = WeakKeyDictionary()


def _for_writing(folder: Path) -> stored.Project:
    """A notebook's cell that is run again must not find the folder locked by its own last run."""
    for held in [held for held in _WRITERS if held.path == folder]:
        held.release_if_replaced()
        if not held.read_only:
            return held
    return stored.Project(folder)


class Project:
    """A project's folder, old or new; with no `path`, a project in memory. Each step is saved at once.

    Until it is closed, the app and the commands can only read it. With `write=False` it is the other way round.
    """

    def __init__(self, path: PathLike | None = None, *, write: bool = True) -> None:
        if path is None:
            self._project = stored.Project()
        else:
            folder = Path(path).expanduser().resolve()
            self._project = _for_writing(folder) if write else stored.Project.existing(folder, write=False)
        _WRITERS.setdefault(self._project, WeakSet()).add(self)
        self._pass_on_notices()

    def _pass_on_notices(self) -> None:
        while self._project.notices:
            Warner().warn(self._project.notices.pop(0))

    def close(self) -> None:
        """Let others write to it. Its runs can still be read."""
        (others := _WRITERS.get(self._project, WeakSet())).discard(self)
        if not others:
            self._project.close()
        self._pass_on_notices()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def info(self) -> dict[str, Any]:
        """What `tuitomo info --json` prints."""
        return describe_project(self._project)

    @step
    def add(self, files: Files, **settings: Any) -> list[str]:
        """`tuitomo import`. Gives the names of the gathers."""
        return import_files(self._project, paths(files), settings_of(settings, Geometry)[0], Warner())

    @step
    def pick(self, *gathers: Names, **settings: Any) -> dict[str, Any]:
        """`tuitomo pick`: these gathers, or all that have waveforms. Manual picks are kept."""
        chosen = names(gathers) or waveform_gathers(self._project)
        pick_gathers(self._project, chosen, settings_of(settings, PickSettings)[0], Warner())
        return describe_gathers(self._project, chosen)

    @step
    def qc(self, *gathers: Names) -> dict[str, Any]:
        """What `tuitomo qc --json` prints, for these gathers or all."""
        return describe_inspection(inspect(self._project, names(gathers), Warner()))

    @step
    def invert(self, *subjects: Names, like: Run | str | None = None, **settings: Any) -> Run:
        """`tuitomo invert`: a panel, or gathers together."""
        settings_of(settings, InvertSettings, only_names=True)
        given = {name: as_typed(value) for name, value in settings.items()}
        request = resolve_request(self._project, names(subjects), given, as_typed(like))
        return Run(invert_on_fresh_rays(self._project, *request, Warner()))

    def run(self, name: Run | str | None = None) -> Run:
        """The run of this name, or the latest."""
        return Run(runs.Run.of(self._project, as_typed(name)))

    @step
    def timelapse(self, *surveys: Names, **settings: Any) -> dict[str, Any]:
        """`tuitomo timelapse`: a baseline, and then its repeats. `maps` gives the change."""
        return invert_series(self._project, names(surveys), settings_of(settings, TimeLapseSettings)[0], Warner()).facts

    @step
    def maps(self, *, of: Run | str | None = None, date: str | None = None, **settings: Any) -> dict[str, Floats]:
        """The columns of `tuitomo petrophysics --model`, shaped as in `Run.model`. The rock's settings are not kept."""
        (rock,) = settings_of(asdict(RockSettings.of(self._project)) | settings, RockSettings)
        rock.check()
        epochs = Epochs.of(self._project, as_typed(of))
        return gridded(PetrophysicalProperties(epochs, rock).whole_model(epochs.index_of(date), Warner()))

    def _gather(self, name: str | None) -> Gather:
        if not (known := survey_names(self._project)):
            raise InputError("The project has no gather", "Import one with add()")
        if name is None and len(known) > 1:
            raise InputError("The project has several gathers", f"Name one of: {', '.join(known)}")
        return Gather.of(self._project, name or known[0])

    def traces(self, gather: str | None = None) -> Array:
        """A copy of the samples as they were recorded, of shape (traces, samples)."""
        return self._gather(gather).samples.copy()

    def picks(self, gather: str | None = None) -> dict[str, Array]:
        """The columns of `--picks`."""
        return table_columns([self._gather(gather)])

    def set_picks(self, trace: Any, raw_time: Any, sd: Any = np.nan, *, gather: str | None = None) -> None:
        """Make manual picks, as one edit. Traces count from 1, times are in the gather's unit, and NaN clears one."""
        set_picks(self._gather(gather), trace, raw_time, sd)

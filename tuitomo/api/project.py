"""The public face of a project."""

from pathlib import Path
from typing import Any, Self

import numpy as np
from msgspec.structs import asdict

from tuitomo.api.keywords import Files, PathLike, Warner, paths, settings_of
from tuitomo.api.run import Run, gridded
from tuitomo.store import project as stored
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Status
from tuitomo.workflow import runs
from tuitomo.workflow.baseline import LapseSettings
from tuitomo.workflow.derived import Derived
from tuitomo.workflow.describe import describe_inspection, describe_project
from tuitomo.workflow.epochs import Epochs
from tuitomo.workflow.exporting import table_columns
from tuitomo.workflow.gather import Gather, survey_names
from tuitomo.workflow.geometry import Geometry
from tuitomo.workflow.importing import import_files
from tuitomo.workflow.inversion import invert
from tuitomo.workflow.invert_settings import InvertSettings
from tuitomo.workflow.picking import PickSettings, pick_gathers
from tuitomo.workflow.qc import inspect
from tuitomo.workflow.rock import RockSettings
from tuitomo.workflow.timelapse import invert_series


class Project:
    """A project's folder, old or new; with no `path`, a project in memory. Each step is saved at once.

    Until it is closed, the app and the commands can only read it. With `write=False` it is the other way round.
    """

    def __init__(self, path: PathLike | None = None, *, write: bool = True) -> None:
        folder = None if path is None else Path(path).expanduser()
        self._project = stored.Project.existing(folder, write=False) if folder and not write else stored.Project(folder)
        self._pass_on_notices()

    def _pass_on_notices(self) -> None:
        while self._project.notices:
            Warner().warn(self._project.notices.pop(0))

    def close(self) -> None:
        """Let others write to it. Its runs can still be read."""
        self._project.close()
        self._pass_on_notices()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def info(self) -> dict[str, Any]:
        """What `tuitomo info --json` prints."""
        return describe_project(self._project)

    def add(self, files: Files, **settings: Any) -> list[str]:
        """`tuitomo import`. Gives the names of the gathers."""
        return import_files(self._project, paths(files), settings_of(settings, Geometry)[0], Warner())

    def pick(self, *gathers: str, **settings: Any) -> None:
        """`tuitomo pick`: these gathers, or all that have waveforms. Manual picks are kept."""
        pick_gathers(self._project, gathers, settings_of(settings, PickSettings)[0], Warner())

    def qc(self, *gathers: str) -> dict[str, Any]:
        """What `tuitomo qc --json` prints, for these gathers or all."""
        return describe_inspection(inspect(self._project, gathers, Warner()))

    def invert(self, *subjects: str, **settings: Any) -> Run:
        """`tuitomo invert`: a panel, or gathers together."""
        return Run(invert(self._project, subjects, settings_of(settings, InvertSettings)[0], Warner()))

    def run(self, name: str | None = None) -> Run:
        """The run of this name, or the latest."""
        return Run(runs.Run.of(self._project, name))

    def timelapse(self, *surveys: str, **settings: Any) -> dict[str, Any]:
        """`tuitomo timelapse`: a baseline, and then its repeats. `maps` gives the change."""
        return invert_series(self._project, surveys, settings_of(settings, LapseSettings)[0], Warner()).facts

    def maps(self, *, of: str | None = None, date: str | None = None, **settings: Any) -> dict[str, Floats]:
        """The columns of `tuitomo petrophysics --model`, shaped as in `Run.model`. The rock's settings are not kept."""
        (rock,) = settings_of(asdict(RockSettings.of(self._project)) | settings, RockSettings)
        rock.check()
        epochs = Epochs.of(self._project, of)
        return gridded(Derived(epochs, rock).whole_model(epochs.index_of(date), Warner()))

    def _gather(self, name: str | None) -> Gather:
        if name is None and len(names := survey_names(self._project)) != 1:
            raise InputError("The project has not just one gather", f"Name one of: {', '.join(names) or 'none yet'}")
        return Gather.of(self._project, names[0] if name is None else name)

    def traces(self, gather: str | None = None) -> Array:
        """A copy of the samples as they were recorded, of shape (traces, samples)."""
        return self._gather(gather).samples.copy()

    def picks(self, gather: str | None = None) -> dict[str, Array]:
        """The columns of `--picks`."""
        return table_columns([self._gather(gather)])

    def set_picks(self, trace: Any, raw_time: Any, sd: Any = np.nan, *, gather: str | None = None) -> None:
        """Make manual picks, as one edit. Traces count from 1, times are in the gather's unit, and NaN clears one."""
        chosen = self._gather(gather)
        try:
            rows, time, error = np.broadcast_arrays(*(np.array(part, float, ndmin=1) for part in (trace, raw_time, sd)))
        except (ValueError, TypeError):
            raise InputError("The traces, times and sds must be numbers, and as many of each") from None
        if not np.isin(rows, np.arange(len(chosen)) + 1).all():
            raise InputError(f"{chosen.name} has the traces 1 to {len(chosen)}")
        longest = chosen.samples.shape[1] * chosen.dt / chosen.units.seconds if chosen.dt else np.finfo(np.float32).max
        if ((time < 0) | (time > longest) | (error <= 0) | (error > longest)).any():
            raise InputError(f"A time or an sd lies outside the trace, which lasts {longest:.4g} {chosen.units.time}")
        whole, where = np.full((2, len(chosen)), np.nan), np.isin(np.arange(len(chosen)) + 1, rows)
        whole[:, rows.astype(int) - 1] = time * chosen.units.seconds, error * chosen.units.seconds
        with self._project.editing:
            picks = chosen.picks.with_times(where, whole[0], whole[1], Status.MANUAL)
            self._project.commit(f"Set picks of {chosen.name}", picks={chosen.name: picks})

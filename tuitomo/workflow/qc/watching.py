"""Live QC in the field: following a folder while an instrument writes into it.

Nothing in the folder, and no project, is changed.
"""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from msgspec import structs

from tuitomo.formats.fans import is_fan, join_fans
from tuitomo.formats.files import companion
from tuitomo.formats.registry import one_of_each, read_file, waveform_files
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Notes, Progress
from tuitomo.survey.recording import Recording
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.number_lists import format_distances, parse_distances
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.qc.files import inspect_contents
from tuitomo.workflow.qc.inspection import Inspection
from tuitomo.workflow.results.runs import Run

# It is quick enough to make after every fan.
ROUGH_INVERSION = InvertSettings(method="lsqr", rays="straight", iterations=2)
MIN_TOMOGRAM_FANS = 3  # with fewer, too few rays cross for an image


class WatchSettings(Settings, frozen=True, kw_only=True):
    """How often the folder is looked at, and when to stop."""

    interval: Annotated[float, about("between looks at the folder", "SECONDS", low=0.05, high=3600)] = 1.0
    until_idle: Annotated[
        float | None, about("print, and stop once nothing has changed for this long", "SECONDS", low=0)
    ] = None


@dataclass(frozen=True)
class Update:
    """What is known of one gather so far: its QC findings, a rough tomogram if there can be one, and warnings."""

    name: str
    inspection: Inspection
    run: Run | None
    notes: list[str]

    @property
    def line(self) -> str:
        """The verdict, the gather's summary and any tomogram's misfit, as one line to print."""
        fans = len(self.inspection.inputs[self.name].fans)
        line = f"{self.inspection.verdict}: {fans} fans of {self.inspection.summary(self.name)}"
        if self.run:
            line += f" Rough tomogram: RMS {self.run.units.format_time(self.run.rms)}."
        return line


class Watcher:
    """Inspects each gather in a folder again whenever it has grown. `geometry` is that of the planned survey."""

    def __init__(self, folder: Path, geometry: Geometry) -> None:
        if not folder.is_dir():
            raise InputError("there is no such folder", "Name the one that the instrument writes to", file=folder)
        self.folder = folder
        self._geometry = geometry
        self._seen: set[tuple[str, int, int]] | None = None  # each file's name, size and time of change
        self._inspected: dict[
            Path, tuple[object, ...]
        ] = {}  # what each gather was made from, when it was last inspected
        self.updates: dict[Path, Update] = {}  # the most recent is last
        self.waiting = ""  # why something cannot be used yet

    def changed(self) -> bool:
        """Whether any file has appeared, grown or gone since this was last asked."""
        found = set()
        with suppress(OSError):
            for file in self.folder.iterdir():
                with suppress(OSError):
                    status = file.stat()
                    found.add((file.name, status.st_size, status.st_mtime_ns))
        before = self._seen
        self._seen = found
        return found != before

    def follow(self, settings: WatchSettings, progress: Progress) -> Iterator[list[Update]]:
        """Yield the updates from each change in the folder, until it is idle for as long as the settings say."""
        last_change = time.monotonic()
        while True:
            if self.changed():
                yield self.refresh(progress)
                last_change = time.monotonic()
            if settings.until_idle is not None and time.monotonic() - last_change >= settings.until_idle:
                return
            progress.report("Watching; Ctrl+C stops")
            time.sleep(settings.interval)

    def refresh(self, progress: Progress) -> list[Update]:
        """Inspect the gathers that have grown. One that is caught half written keeps its last update."""
        fresh = []
        self.waiting = ""
        for file, kind, recording in self._gathers():
            geometry = self._geometry_so_far(recording)
            made_from = recording.samples.shape, hash(recording.samples[-1].tobytes()), geometry
            if self._inspected.get(file) != made_from:
                try:
                    update = self._inspect(file, kind, recording, geometry, progress)
                except InputError as error:
                    self.waiting = str(error)
                    continue
                self._inspected[file] = made_from
                if update:
                    self.updates.pop(file, None)
                    self.updates[file] = update
                    fresh.append(update)
        return fresh

    def _gathers(self) -> Iterator[tuple[Path, str, Recording]]:
        """Yield the path, format and recording of each gather.

        Files of many fans come first, from the oldest. The files of one fan each are then joined as one gather.
        """
        options = replace(self._geometry.read_options, growing=True)
        fans = {}
        gathers = []
        fan_format = ""
        fan_unreadable = False
        air = [Path(name) for name in (self._geometry.air_before, self._geometry.air_after) if name]
        try:
            files = [file for file in one_of_each([*air, *waveform_files(self.folder)]) if file not in air]
        except InputError:
            files = []
            self.waiting = "There is no recording in the folder yet."
        for file in files:
            try:
                file_format, recording = read_file(file, options)
            except InputError as error:
                self.waiting = f"Waiting, as {error}"
                fan_unreadable = fan_unreadable or not companion(file, ".tlf")
                continue
            assert isinstance(recording, Recording)
            if not is_fan(recording) or companion(file, ".tlf"):
                gathers.append((file, file_format, recording))
            elif not fan_unreadable and (
                recording.rx_depth is not None or recording.rx is not None or self._geometry.rx_depths
            ):
                # a later fan must not take the place of one that is unreadable
                fans[file] = recording
                fan_format = file_format
        with suppress(OSError):
            gathers.sort(key=lambda gather: gather[0].stat().st_mtime)
        yield from gathers
        try:
            yield from [(self.folder, fan_format, join_fans(fans))] if fans else []
        except InputError as error:
            self.waiting = str(error)

    def _geometry_so_far(self, recording: Recording) -> Geometry:
        """The planned geometry, less the fans and air shots that are still to come."""
        geometry = self._geometry
        fans = 1 if recording.fans is None else int(recording.fans.max()) + 1
        if geometry.tx_depths and (recording.fans is not None or is_fan(recording)):
            planned = parse_distances(geometry.tx_depths, "a position")
            geometry = structs.replace(geometry, tx_depths=format_distances(planned[:fans]))
        for field in ("air_before", "air_after"):
            try:
                if name := getattr(geometry, field):
                    read_file(Path(name), geometry.read_options)
            except InputError:
                geometry = structs.replace(geometry, **{field: None})
        return geometry if geometry.air_before or geometry.air_after else structs.replace(geometry, air_distance=None)

    def _inspect(
        self, file: Path, kind: str, recording: Recording, geometry: Geometry, progress: Progress
    ) -> Update | None:
        """Check one gather, and invert it roughly if it has enough fans. Air shots give None."""
        notes = Notes(progress)
        inspection = inspect_contents([(file, kind, recording)], geometry, notes)
        if not inspection.inputs:  # air shots
            return None
        name, inputs = next(iter(inspection.inputs.items()))
        run = None
        if inputs.placed and len(inputs.fans) >= MIN_TOMOGRAM_FANS:
            with suppress(InputError):  # too few picks so far
                run = invert(inspection.project, [name], ROUGH_INVERSION, Notes(progress))
        return Update(name, inspection, run, notes.messages + inspection.unchecked)

"""Changing a gather's settings, and pruning it."""

from datetime import date
from typing import Annotated, Any, Literal

import numpy as np
from msgspec.structs import asdict, replace

from tuitomo.store.project import Project
from tuitomo.store.records import PruneRecord
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.units import SECONDS, frequency_unit, significant
from tuitomo.workflow.common.number_lists import (
    format_distances,
    format_numbers,
    parse_air_distances,
    parse_distances,
    parse_numbers,
)
from tuitomo.workflow.common.opening import importing
from tuitomo.workflow.common.settings import Settings, about, seconds_of
from tuitomo.workflow.data.gather import Gather, other_wave
from tuitomo.workflow.data.plausibility import check_holes
from tuitomo.workflow.database.holes import named_or_imported_hole
from tuitomo.workflow.database.importing import import_air_shot
from tuitomo.workflow.picking.waves import check_component

HOLE_SETTINGS = ("mode", "tx_hole", "rx_hole", "tx_offset", "rx_offset")
# All other settings are of the recording, and change for its P and S gathers together.
OWN_TO_A_WAVE = ("component", "sd_factor", "frequency")
AIR_SHOT_SETTINGS = ("air_before", "air_after", "air_distance")


class GatherSettings(Settings, frozen=True, kw_only=True):
    """A stored gather's geometry, time zero and weight, in the user's units."""

    mode: Annotated[Literal["crosshole", "vrp"], about("vrp: Tx on the surface, from the Rx hole toward the other")] = (
        "crosshole"
    )
    tx_hole: Annotated[str | None, about("a hole's name, or a .xyz file", "FILE")] = None
    rx_hole: Annotated[str | None, about("a hole's name, or a .xyz file", "FILE")] = None
    tx_offset: Annotated[float, about("from the logged position down to the feed point", "METRES")] = 0.0
    rx_offset: Annotated[float, about("from the logged position down to the feed point", "METRES")] = 0.0
    air_before: Annotated[str | None, about("an air shot's name, or a file", "FILE")] = None
    air_after: Annotated[str | None, about("an air shot's name, or a file", "FILE")] = None
    air_distance: Annotated[str | None, about("of an air shot, or of new files; or FIRST:STEP:LAST", "METRES")] = None
    t0: Annotated[
        float | str | None, about("time zero, as 2ms or in the gather's unit; overrides air shots", "TIME")
    ] = None
    drift: Annotated[float | str, about("of time zero over the gather, where no air shot gives it", "TIME")] = 0.0
    time_factor: Annotated[
        float | None, about("multiplies the time step; else from air shots", "RATIO", low=0.1, high=10)
    ] = None
    sd_factor: Annotated[
        float, about("multiplies the picks' sd, against other gathers", "RATIO", low=1e-3, high=1e3)
    ] = 1.0
    frequency: Annotated[float | None, about("nominal: MHz for radar, kHz for µs data, else Hz", "VALUE", low=1e-3)] = (
        None
    )
    date: Annotated[str | None, about("of the acquisition", "YYYY-MM-DD")] = None
    hits: Annotated[Literal["stack", "separate"], about("seismic: traces of one source and receiver")] = "separate"
    component: Annotated[
        int | None, about("seismic: the one to pick; else they are rotated to the wave", "N", low=1, high=9)
    ] = None

    @classmethod
    def of(cls, gather: Gather) -> "GatherSettings":
        """The gather's present settings, to be edited."""
        record = gather.record
        seconds = SECONDS[gather.record.time_unit]
        values: dict[str, Any] = {
            name: getattr(record, name) or None for name in ("tx_hole", "rx_hole", "air_before", "air_after", "date")
        }
        values |= {name: getattr(record, name) for name in ("tx_offset", "rx_offset", "time_factor", "sd_factor")}
        air_shot = gather.project.gathers.get(record.air_before or record.air_after, record)
        return cls(
            mode="vrp" if record.mode == "vrp" else "crosshole",
            **values,
            hits="stack" if record.stack else "separate",
            component=record.component or None,
            air_distance=format_distances(air_shot.air_distance) or None,
            t0=record.t0 and significant(record.t0 / seconds, 12),
            drift=significant(record.drift / seconds, 12),
            frequency=record.frequency and record.frequency / frequency_unit(record.time_unit)[1],
        )


def irrelevant_settings(gather: Gather) -> tuple[str, ...]:
    """The fields of `GatherSettings` that this kind of gather has no use for."""
    if gather.record.mode == "air":
        return tuple(name for name in GatherSettings.__struct_fields__ if name not in ("air_distance", "date"))
    irrelevant = (() if gather.depths else HOLE_SETTINGS) + (() if gather.record.dt else AIR_SHOT_SETTINGS)
    irrelevant += () if gather.record.dt and not gather.units.radar else ("hits",)
    return irrelevant + (() if "component" in gather.arrays else ("component",))


def set_gather(project: Project, name: str, settings: GatherSettings, progress: Progress) -> None:
    """Store the settings that differ from the present ones, as one edit. Files of holes and air shots are imported."""
    gather = Gather.of(project, name)
    old = asdict(GatherSettings.of(gather))
    unit = gather.record.time_unit
    changes: dict[str, Any] = {field: value for field, value in asdict(settings).items() if value != old[field]}
    if wrong := [field for field in changes if field in irrelevant_settings(gather)]:
        raise InputError(f"{name} has no setting '{wrong[0].replace('_', ' ')}', as it is {describe_mode(gather)}")
    with importing(project, f"Change {name}") as draft:
        for field, value in list(changes.items()):
            if field in ("tx_hole", "rx_hole"):
                changes[field] = named_or_imported_hole(draft, value or "", progress)
            elif field in ("air_before", "air_after"):
                changes[field] = import_air_shot(draft, value, settings.air_distance, progress)
            elif field in ("t0", "drift") and value:
                changes[field] = seconds_of(value, unit)
            elif field == "frequency" and value:
                changes[field] = value * frequency_unit(unit)[1]
            elif field == "date":
                changes[field] = _iso_date(value)
            elif field == "component":
                check_component(value, gather.arrays["component"])
                changes[field] = value or 0
        if "hits" in changes:
            changes["stack"] = changes.pop("hits") == "stack"
        if "air_distance" in changes:
            del changes["air_distance"]
            shots = [changes.get(field, old[field]) for field in ("air_before", "air_after")]
            _set_air_distance(draft, [name] if gather.record.mode == "air" else shots, settings.air_distance)

        # Timing that the user gives applies to every part of a merged gather.
        timing = {field: changes[field] for field in ("t0", "drift", "time_factor") if field in changes}
        changes["merged"] = [replace(clock, **timing) for clock in gather.record.merged]
        draft.commit("", gathers={name: replace(draft.gathers[name], **changes)})
        if twin := other_wave(draft, name):
            shared = {field: value for field, value in changes.items() if field not in OWN_TO_A_WAVE}
            draft.commit("", gathers={twin: replace(draft.gathers[twin], **shared)})
        check_holes(Gather.of(draft, name), progress)


def _set_air_distance(draft: Project, shots: list[str], text: str | None) -> None:
    distances = parse_air_distances(text)
    for shot in filter(None, shots):
        draft.commit("", gathers={shot: replace(Gather.of(draft, shot).record, air_distance=distances)})
        Gather.of(draft, shot).air_shot()  # refuses distances that do not suit its traces


def _iso_date(text: str | None) -> str:
    try:
        return date.fromisoformat(text).isoformat() if text else ""
    except ValueError:
        raise InputError(f"'{text}' is not a date", "Write it as 2024-06-30") from None


def describe_mode(gather: Gather) -> str:
    """The kind of gather in words, such as 'a crosshole gather' or 'a table of times'."""
    if gather.record.mode == "crosshole":
        return "a zero-offset profile" if gather.depths and np.array_equal(*gather.depths) else "a crosshole gather"
    return {"air": "an air shot", "vrp": "a VRP"}.get(
        gather.record.mode, "a gather of free positions" if gather.record.dt else "a table of times"
    )


class PruneSettings(Settings, frozen=True, kw_only=True):
    """The limits by which a gather's rays are left out of inversions, in the user's units."""

    tx_stations: Annotated[str | None, about("Tx positions to drop: a list, or FIRST:STEP:LAST", "METRES")] = None
    rx_stations: Annotated[str | None, about("Rx positions to drop: a list, or FIRST:STEP:LAST", "METRES")] = None
    traces: Annotated[str | None, about("single traces to drop, as 5-9,14", "LIST")] = None
    tx_every: Annotated[int, about("keep one Tx station in this many", "N", low=1)] = 1
    rx_every: Annotated[int, about("keep one Rx station in this many", "N", low=1)] = 1
    min_elevation: Annotated[float | None, about("drop rays with an end below this", "METRES")] = None
    max_elevation: Annotated[float | None, about("drop rays with an end above this", "METRES")] = None
    min_angle: Annotated[
        float | None, about("from horizontal; negative where Rx is lower", "DEGREES", low=-90, high=90)
    ] = None
    max_angle: Annotated[
        float | None, about("from horizontal; positive where Rx is higher", "DEGREES", low=-90, high=90)
    ] = None
    min_snr: Annotated[float | None, about("drop traces of lower SNR; noise alone gives about 2", "RATIO", low=0)] = (
        None
    )
    min_velocity: Annotated[float | None, about("apparent; m/ns for radar, else m/s", "VELOCITY", low=0)] = None
    max_velocity: Annotated[float | None, about("apparent; m/ns for radar, else m/s", "VELOCITY", low=0)] = None

    @classmethod
    def of(cls, gather: Gather) -> "PruneSettings":
        """The gather's present limits, to be edited."""
        values = asdict(gather.record.prune)
        values |= {name: format_distances(values[name]) or None for name in ("tx_stations", "rx_stations")}
        values |= {
            name: values[name] and values[name] / gather.units.metres_per_second
            for name in ("min_velocity", "max_velocity")
        }
        values["traces"] = format_numbers(values["traces"]) or None
        return cls(**values)


def pruned(gather: Gather, settings: PruneSettings) -> Gather:
    """The gather as it would be with these limits. Nothing is stored."""
    values = asdict(settings)
    values |= {
        name: values[name] and values[name] * gather.units.metres_per_second
        for name in ("min_velocity", "max_velocity")
    }
    values["traces"] = sorted(set(parse_numbers(settings.traces, "a trace"))) if settings.traces else []
    if max(values["traces"], default=0) > len(gather):
        raise InputError(f"There is no trace {max(values['traces'])}", f"{gather.name} has {len(gather)}")
    for side in gather.sides:
        name = f"{side.side.lower()}_stations"
        values[name] = parse_distances(values[name] or "", "a position")
        side.check(values[name])
    result = Gather(gather.project, gather.name, replace(gather.record, prune=PruneRecord(**values)))
    if gather.record.mode == "air":
        raise InputError("An air shot cannot be pruned")
    if not result.kept.any() or (gather.used.any() and not result.used.any()):
        raise InputError("These limits would drop every ray")
    return result


def prune(project: Project, name: str, settings: PruneSettings) -> None:
    """Store these limits in place of the gather's present ones. No trace or pick is deleted."""
    project.commit(f"Prune {name}", gathers={name: pruned(Gather.of(project, name), settings).record})


def automatic_timing(gather: Gather) -> dict[str, str]:
    """The time zero and the time-step factor that a gather has when they are not given, as text by their settings."""
    timing = Gather(gather.project, gather.name, replace(gather.record, t0=None, time_factor=None)).timing
    return {
        "t0": f"{gather.units.format_time(timing.first)}, from {timing.source}",
        "time_factor": f"{timing.factor:.4g}",
    }

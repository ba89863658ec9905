"""Names of holes, gathers, panels and runs; renaming and removing, with all that refers to them."""

import re
from collections.abc import Callable, Mapping
from itertools import count
from typing import Any

from msgspec.structs import replace

from tuitomo.store.project import Project
from tuitomo.store.records import ClockRecord, GatherRecord, subject_key
from tuitomo.survey.errors import InputError
from tuitomo.survey.words import printable
from tuitomo.workflow.common.invert_settings import MODEL_SETTINGS

# What an entry of each table is called in messages.
NOUNS = {"holes": "hole", "gathers": "gather", "panels": "panel", "runs": "run"}
NAME_RUNS = *MODEL_SETTINGS, "rays_of", "covariance", "update"  # the settings of a run that may name another


def free_name(project: Project, wanted: str, same: Callable[[str], bool] = lambda _: False) -> str:
    """The first of `wanted`, `wanted-2`, `wanted-3`... that is unused, or for which `same` is true.

    Commas and slashes, which no name may hold, become hyphens.
    """
    wanted = re.sub(r"[,/\\]", "-", printable(wanted)) or "unnamed"
    names = (wanted if number == 1 else f"{wanted}-{number}" for number in count(1))
    return next(name for name in names if project.table_of(name) is None or same(name))


def check_new_name(project: Project, name: str) -> None:
    """Refuse a name that is in use, is empty, or holds a comma, a slash or an unprintable character."""
    if not name or name != printable(name) or set(name) & set(",/\\"):
        raise InputError(f"'{name}' cannot be a name", "Use letters, digits and signs, but no comma or slash")
    if table := project.table_of(name):
        raise InputError(f"There is a {NOUNS[table]} named {name} already", "Choose another name")


def table_of(project: Project, name: str) -> str:
    """The table that holds this name: 'holes', 'gathers', 'panels' or 'runs'. An unknown name is refused."""
    if (table := project.table_of(name)) is None:
        known = ", ".join(sorted([*project.holes, *project.gathers, *project.panels, *project.runs])) or "nothing"
        raise InputError(f"The project has nothing named '{name}'", f"It holds {known}")
    return table


def needs(record: GatherRecord) -> list[str]:
    """The names of the holes and air shots that a gather refers to."""
    shots = [name for clock in (record, *record.merged) for name in (clock.air_before, clock.air_after)]
    return list(dict.fromkeys(filter(None, (record.tx_hole, record.rx_hole, *shots))))


def with_names(record: GatherRecord, new: Callable[[str], str]) -> GatherRecord:
    """A copy of the gather's record, with the names of its holes and air shots passed through `new`."""

    def renamed(clock: ClockRecord) -> dict[str, Any]:
        return {"air_before": new(clock.air_before), "air_after": new(clock.air_after)}

    merged = [replace(clock, **renamed(clock)) for clock in record.merged]
    return replace(record, tx_hole=new(record.tx_hole), rx_hole=new(record.rx_hole), merged=merged, **renamed(record))


def rename(project: Project, old: str, new: str) -> None:
    """Rename a hole, gather, panel or run, and update every record that refers to it, as one edit."""
    table = table_of(project, old)
    if new == old:
        return
    check_new_name(project, new)
    if baseline := next((key for key, record in project.series.items() if new in record.surveys), None):
        raise InputError(f"The time-lapse of {baseline} has a survey named {new}", "Choose another name")

    def swap(name: str) -> str:
        return new if name == old else name

    def rekeyed(records: Mapping[str, Any]) -> dict[str, Any]:
        """The records under keys with the new name. An old key maps to None, which deletes it."""
        return dict.fromkeys(records) | {
            subject_key(map(swap, key.split(","))): entry for key, entry in records.items()
        }

    changes: dict[str, dict[str, Any]] = {
        "holes": dict(project.holes),
        "gathers": {name: with_names(record, swap) for name, record in project.gathers.items()},
        "panels": {
            name: replace(panel, members=list(map(swap, panel.members))) for name, panel in project.panels.items()
        },
        "runs": {
            name: replace(
                run,
                gathers=list(map(swap, run.gathers)),
                panel=swap(run.panel),
                settings={key: swap(value) if key in NAME_RUNS else value for key, value in run.settings.items()},
            )
            for name, run in project.runs.items()
        },
        "covariances": rekeyed(
            {key: replace(entry, rays=swap(entry.rays)) for key, entry in project.covariances.items()}
        ),
        "starts": rekeyed(project.starts),
        "amplitudes": rekeyed(
            {key: replace(entry, paths=swap(entry.paths)) for key, entry in project.amplitudes.items()}
        ),
        "series": rekeyed(
            {key: replace(entry, surveys=list(map(swap, entry.surveys))) for key, entry in project.series.items()}
        ),
        "picks": {old: None, new: project.picks(old)} if table == "gathers" else {},
    }
    changes[table] |= {new: changes[table][old], old: None}
    project.commit(f"Rename {old} to {new}", result=False, **changes)


def remove(project: Project, name: str) -> None:
    """Remove a hole, gather, panel or run, with its picks and settings. One that is in use is refused.

    Runs and time-lapses keep their own copy of what they show, so they outlast their gathers. Amplitudes and
    covariances that were set to the rays of a removed run go back to `auto`, as a later run may take its name.
    """
    table = table_of(project, name)
    users = [other for other, record in project.gathers.items() if name in needs(record)]
    users += [other for other, panel in project.panels.items() if name in panel.members]
    if users:
        raise InputError(f"{name} is used by {', '.join(sorted(users))}", "Change or remove that first")
    changes: dict[str, dict[str, Any]] = {table: {name: None}, "picks": {name: None}, "amplitudes": {name: None}}
    for keyed_table, keys in (("covariances", project.covariances), ("starts", project.starts)):
        changes[keyed_table] = {key: None for key in keys if name in key.split(",")}
    if table == "runs":
        changes["amplitudes"] = {
            key: replace(entry, paths="auto") for key, entry in project.amplitudes.items() if entry.paths == name
        }
        changes["covariances"] = {
            key: replace(entry, rays="auto") for key, entry in project.covariances.items() if entry.rays == name
        }
    project.commit(f"Remove {name}", result=False, **changes)

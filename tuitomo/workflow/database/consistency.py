"""Finding what is missing or inconsistent in a project, and telling the user what to do about it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from tuitomo.formats.headings import METRES
from tuitomo.formats.ramac import FEED_OFFSETS, antenna_of
from tuitomo.formats.seg2 import SUMMIT_KEYWORD
from tuitomo.formats.text import parse_number, possible_dates
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Notes, Progress
from tuitomo.workflow.data.gather import Gather, borehole
from tuitomo.workflow.data.names import needs
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.data.plausibility import check_holes, check_table, check_time_zero
from tuitomo.workflow.results.runs import Run, run_names


@dataclass(frozen=True)
class Inconsistency:
    """One fault in a project, with a message that says what to do."""

    subject: str  # the name of a hole, gather, panel or run; empty for damage to the project's files
    message: str


def find_inconsistencies(project: Project) -> list[Inconsistency]:
    """Check every hole, gather and panel, and the latest run. A message that recurs is given once."""
    checks: list[tuple[str, Callable[[Progress], object]]] = []
    checks += [(name, partial(_check_hole, project, name)) for name in sorted(project.holes)]
    checks += [(name, partial(_check_gather, project, name)) for name in sorted(project.gathers)]
    checks += [(name, Panel.of(project, name).lay_out) for name in sorted(project.panels)]
    checks += [(name, partial(_check_run, project, name)) for name in run_names(project)[-1:]]
    found = {fault: Inconsistency("", fault) for fault in project.damage}
    for name, check in checks:
        notes = Notes()
        try:
            check(notes)
        except InputError as error:
            notes.warn(str(error))
        for message in notes.messages:
            found.setdefault(message, Inconsistency(name, message if name in message else f"{name}: {message}"))
    return list(found.values())


def _check_hole(project: Project, name: str, progress: Progress) -> None:
    length = borehole(project, name).length
    record = project.holes[name]
    if any(not -1 <= depth <= length + 1 for depth, _, _ in (*record.velocity_log, *record.attenuation_log)):
        progress.warn(f"A log of {name} runs past the hole's ends. Its first column must be depth from the collar.")


def _check_gather(project: Project, name: str, progress: Progress) -> None:
    gather = Gather.of(project, name)
    if missing := [other for other in needs(gather.record) if project.table_of(other) not in ("holes", "gathers")]:
        raise InputError(f"{name} refers to {missing[0]}, which is not in the project", "Edit the gather, or add that")
    check_holes(gather, progress)
    if misreading := _earlier_misreading(gather):
        progress.warn(f"{name} was imported by an earlier version, which {misreading}. Import its file again.")
    if gather.record.mode == "air":
        gather.air_shot()
        if not any(name in needs(other) for other in project.gathers.values()):
            progress.warn(f"No gather uses the air shot {name}. Name it in a gather's settings, or remove it.")
        return
    if not gather.picks.picked.any():
        progress.warn(f"{name} has no picks yet. Pick it: A on the picking screen, or `tuitomo pick`.")
    check_time_zero(gather, progress)
    check_table(gather.table, name, progress)


def _earlier_misreading(gather: Gather) -> str | None:
    """Say how the gather's file is now read differently, where the header that was kept of it shows that."""
    record = gather.record
    header = record.header
    if record.format == "seg2" and SUMMIT_KEYWORD in header and (record.file_t0 or 0) < 0 and record.t0 is None:
        return "gave its DELAY the wrong sign"
    if record.format == "seg2" and record.date and not record.possible_dates:
        dates = possible_dates(header.get("ACQUISITION_DATE", ""))
        if len(dates) > 1 and record.date == dates[0]:
            return f"took its date for {dates[0]}, though it may be {dates[1]} (see `tuitomo gather --date`)"
    if record.format == "ramac" and record.mode != "air":
        megahertz, offsets = antenna_of(header.get("ANTENNAS", ""))
        if "GHZ" in header.get("ANTENNAS", "").upper() and (record.frequency or 0) < megahertz * 1e6 / 100:
            return "took its antenna's GHz for MHz"
        if offsets != (record.tx_offset, record.rx_offset) == FEED_OFFSETS.get(megahertz):
            return "gave its surface antennas the feed offsets of borehole ones"
    if record.format == "ekko" and gather.depths and not record.conflicts:
        start, final, step = (
            parse_number(header.get(label, "")) for label in ("STARTING POSITION", "FINAL POSITION", "STEP SIZE USED")
        )
        first_fan = gather.depths[1][: int(parse_number(header.get("NUMBER OF TRACES", "")) or 1)]
        metres = METRES.get(header.get("POSITION UNITS", "").lower(), 1.0)
        if (
            step
            and start is not None
            and final is not None
            and abs((first_fan[-1] - first_fan[0]) / metres - (final - start)) > abs(step) / 2
        ):
            return "did not read its FINAL POSITION or its traces' own positions"
    return None


def _check_run(project: Project, name: str, progress: Progress) -> None:
    run = Run.of(project, name)
    if run.tomogram and run.stale:
        progress.warn(f"{name} is stale: what it was made from has changed. Invert again.")

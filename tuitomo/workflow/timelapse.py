"""From a baseline and its repeats to the change at each date."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from msgspec.structs import asdict
from threadpoolctl import threadpool_limits

from tuitomo import __version__
from tuitomo.store.project import Project
from tuitomo.store.records import SeriesRecord
from tuitomo.survey.arrays import Array
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Property
from tuitomo.workflow.baseline import Baseline, LapseSettings
from tuitomo.workflow.differences import Survey, pair_up
from tuitomo.workflow.gather import survey_names
from tuitomo.workflow.section import announce_compiling
from tuitomo.workflow.series import Series, series_inputs
from tuitomo.workflow.subjects import Subject


def usual_surveys(project: Project, baseline: str | None = None) -> list[str]:
    """Those of its series, and any other picked gather between the same holes.

    With no baseline, the earliest is.
    """
    gathers = project.gathers
    names = sorted(
        (name for name in survey_names(project) if project.picks(name).picked.any()),
        key=lambda name: (not gathers[name].date, gathers[name].date),
    )
    kept = next((record.surveys for record in project.series.values() if baseline in (None, record.surveys[0])), [])
    kept = [name for name in kept if project.table_of(name) in ("gathers", "panels")]
    if not (first := next(iter(kept), baseline or next(iter(names), None))) or first not in gathers:
        return kept

    def holes(name: str) -> set[str]:
        return {gathers[name].tx_hole, gathers[name].rx_hole}

    return list(dict.fromkeys([first, *kept, *(name for name in names if holes(name) == holes(first))]))


def invert_series(project: Project, names: Sequence[str], settings: LapseSettings, progress: Progress) -> Series:
    """The first is the baseline; with one name or none, `usual_surveys`. It takes the place of any earlier series."""
    if len(names := list(names) if len(names) > 1 else usual_surveys(project, *names)) < 2 or len(set(names)) < len(
        names
    ):
        raise InputError(
            "A time-lapse needs a baseline, and another survey between the same holes", "Import and pick a repeat"
        )
    scratch = project.copy()
    surveys = [Survey(name, Subject.of(scratch, [name], None, progress)) for name in names]
    repeats = sorted(surveys[1:], key=lambda one: one.date if all(one.date for one in surveys[1:]) else "")
    if settings.scheme == "subtract" and settings.zone:
        raise InputError("Tomograms that are subtracted take no zone", "Give another --scheme")
    paired = [
        None
        if settings.scheme == "subtract"
        else pair_up(surveys[0], one, settings.tolerance, settings.differences, progress)
        for one in repeats
    ]
    baseline = Baseline(scratch, names[0], settings, progress)
    for one in repeats:
        if one.name in project.panels and names[0] in project.panels:
            baseline.check_grid(one.name, Subject.of(scratch, [one.name], baseline.cell, Progress()).layout.section)

    assert baseline.model.coverage is not None
    arrays: dict[str, Array] = {"coverage": baseline.model.coverage, "air": ~baseline.model.ground}
    misfits: dict[str, list[float]] = {}

    def image(imaged: Property) -> None:
        run, results = baseline.runs.setdefault(imaged, baseline.run(names[0], imaged)), []
        for number, (repeat, pairs) in enumerate(zip(repeats, paired, strict=True), 1):
            progress.report(f"The change of {imaged} at {repeat.name}", (number - 1) / len(repeats))
            later = None if imaged == "velocity" else arrays["velocity"][number]
            results.append(
                baseline.inverted(repeat, pairs, imaged, later) if pairs else baseline.subtracted(repeat.name, imaged)
            )
        before = np.mean([result[0] for result in results], axis=0)  # the joint scheme finds one with each repeat
        arrays[imaged] = np.array([before, *(before + result[1] - result[0] for result in results)])
        arrays[f"{imaged}_change_sd"] = np.array([0 * before, *(result[2] for result in results)])
        arrays.update({} if run.tomogram.sd is None else {f"{imaged}_sd": run.tomogram.sd})
        misfits[imaged] = [result[3] for result in results]

    with announce_compiling(progress), threadpool_limits(1):
        image("velocity")
        try:
            if all(one.has_waveforms for one in surveys) and not settings.velocity_only:
                image("attenuation")
        except InputError as error:
            progress.warn(f"The attenuation is left out. {error}")
    ordered = [surveys[0], *repeats]
    record = SeriesRecord(
        surveys=[one.name for one in ordered],
        dates=[one.date for one in ordered],
        settings={name: value for name, value in asdict(settings).items() if value is not None},
        inputs=series_inputs(scratch, [one.name for one in ordered], baseline.cell),
        version=__version__,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        data=project.arrays.keep(arrays),
        grid=baseline.runs["velocity"].record.grid,
        cell=baseline.cell,
        time_unit=baseline.model.time_unit,
        frequency=baseline.runs["attenuation"].record.chosen["frequency"] if "attenuation" in misfits else None,
        pairs=[len(pairs.first) if pairs else 0 for pairs in paired],
        misfits=misfits,
    )
    project.commit(f"Invert the time-lapse of {names[0]}", result=True, series={names[0]: record})
    return Series(project, record)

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
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.data.gather import survey_names
from tuitomo.workflow.data.names import table_of
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.results.series import Series, series_inputs
from tuitomo.workflow.timelapse.baseline import Baseline
from tuitomo.workflow.timelapse.differences import Survey, pair_up
from tuitomo.workflow.timelapse.settings import TimeLapseSettings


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


def chosen_surveys(project: Project, names: Sequence[str]) -> list[str]:
    """The first is the baseline; with one name or none, `usual_surveys`."""
    for name in names:
        if table_of(project, name) not in ("gathers", "panels"):
            raise InputError(f"{name} is no survey", "Name gathers or panels")
        if names.count(name) > 1:
            raise InputError(f"{name} is named twice", "Name a baseline, and then another survey")
    if len(chosen := list(names) if len(names) > 1 else usual_surveys(project, *names)) < 2:
        remedy = "Name its repeats after it" if set(names) & set(project.panels) else "Import and pick a repeat"
        raise InputError("A time-lapse needs a baseline, and another survey between the same holes", remedy)
    return chosen


def invert_series(project: Project, names: Sequence[str], settings: TimeLapseSettings, progress: Progress) -> Series:
    """Of the `chosen_surveys`. It takes the place of any earlier series of that baseline."""
    names = chosen_surveys(project, names)
    scratch = project.copy()
    surveys = [Survey(name, InversionInput.of(scratch, [name], None, progress)) for name in names]
    repeats = sorted(surveys[1:], key=lambda one: one.date if all(one.date for one in surveys[1:]) else "")
    if earlier := [one.name for one in repeats if "" < one.date < surveys[0].date]:
        progress.warn(f"{earlier[0]} is dated before the baseline, {names[0]}. To make it the baseline, name it first.")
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
            baseline.check_grid(
                one.name, InversionInput.of(scratch, [one.name], baseline.cell, Progress()).layout.section
            )

    assert baseline.model.coverage is not None
    arrays: dict[str, Array] = {"coverage": baseline.model.coverage, "air": ~baseline.model.ground}
    misfits: dict[str, list[float]] = {}

    def image(imaged: Property) -> None:
        if imaged not in baseline.runs:
            baseline.runs[imaged] = baseline.run(names[0], imaged)
        run = baseline.runs[imaged]
        results = []
        for number, (repeat, pairs) in enumerate(zip(repeats, paired, strict=True), 1):
            progress.report(f"The change of {imaged} at {repeat.name}", (number - 1) / len(repeats))
            later = None if imaged == "velocity" else arrays["velocity"][number]
            results.append(
                baseline.inverted(repeat, pairs, imaged, later) if pairs else baseline.subtracted(repeat.name, imaged)
            )
        before = np.mean([result[0] for result in results], axis=0)  # the joint scheme finds one with each repeat
        arrays[imaged] = np.array([before, *(before + result[1] - result[0] for result in results)])
        arrays[f"{imaged}_change_sd"] = np.array([0 * before, *(result[2] for result in results)])
        if imaged == "attenuation" and settings.scheme != "subtract":
            false = [baseline.focusing(velocity) for velocity in arrays["velocity"] / arrays["velocity"][0]]
            arrays["attenuation_change_sd"] = np.hypot(arrays["attenuation_change_sd"], false)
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

"""Running a time-lapse inversion, from a baseline and its repeats to the stored change at each date."""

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
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.data.names import table_of
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.results.series import Series, series_inputs
from tuitomo.workflow.timelapse.baseline import Baseline
from tuitomo.workflow.timelapse.differences import Paired, Survey, pair_up
from tuitomo.workflow.timelapse.settings import TimeLapseSettings


def usual_surveys(project: Project, baseline: str | None = None) -> list[str]:
    """The surveys of a time-lapse when none is named, with the baseline first.

    They are those of its stored series, and any other picked gather of the same wave between the same holes. With no
    `baseline` it is that of the stored series, or else the earliest picked gather.
    """
    gathers = project.gathers
    names = sorted(
        (name for name in survey_names(project) if project.picks(name).picked.any()),
        key=lambda name: min(Gather.of(project, name).dates, default="~"),
    )
    stored = next((record.surveys for record in project.series.values() if baseline in (None, record.surveys[0])), [])
    stored = [name for name in stored if project.table_of(name) in ("gathers", "panels")]
    first = stored[0] if stored else baseline or next(iter(names), None)
    if not first or first not in gathers:
        return stored

    def holes_and_wave(name: str) -> set[str]:
        return {gathers[name].tx_hole, gathers[name].rx_hole, f"/{gathers[name].wave}"}

    return list(
        dict.fromkeys([first, *stored, *(name for name in names if holes_and_wave(name) == holes_and_wave(first))])
    )


def chosen_surveys(project: Project, names: Sequence[str]) -> list[str]:
    """The checked names of a time-lapse's surveys, baseline first. With one name or none, `usual_surveys`."""
    for name in names:
        if table_of(project, name) not in ("gathers", "panels"):
            raise InputError(f"{name} is no survey", "Name gathers or panels")
        if names.count(name) > 1:
            raise InputError(f"{name} is named twice", "Name a baseline, and then another survey")
    chosen = list(names) if len(names) > 1 else usual_surveys(project, *names)
    if len(chosen) < 2:
        remedy = "Name its repeats after it" if set(names) & set(project.panels) else "Import and pick a repeat"
        raise InputError("A time-lapse needs a baseline, and another survey between the same holes", remedy)
    if not names and not any(record.surveys[0] == chosen[0] for record in project.series.values()):
        _check_earliest([Gather.of(project, name) for name in chosen])
    return chosen


def _check_earliest(gathers: list[Gather]) -> None:
    """Refuse to take the first gather as the baseline, if an unknown or ambiguous date may put another before it."""
    first, *others = gathers
    for other in others:
        if (first.dates or other.dates) and not (first.dates and other.dates and max(first.dates) <= min(other.dates)):
            dates = (f"{one.name} is of {' or '.join(one.dates) or 'no known date'}" for one in (first, other))
            remedy = "Name the baseline first, or give each its date with `tuitomo gather --date`"
            raise InputError(f"It is not clear which survey is the baseline: {', and '.join(dates)}", remedy)


def invert_series(project: Project, names: Sequence[str], settings: TimeLapseSettings, progress: Progress) -> Series:
    """Invert the `chosen_surveys` for their change since the baseline, in place of any earlier series of it.

    Velocity is always imaged, and attenuation too if every survey has waveforms that allow it.
    """
    names = chosen_surveys(project, names)
    scratch = project.copy()  # runs that are made on the way are not kept
    surveys = _in_order([Survey(name, InversionInput.of(scratch, [name], None, progress)) for name in names], progress)
    repeats = surveys[1:]
    paired = _pair_repeats(surveys[0], repeats, settings, progress)

    baseline = Baseline(scratch, names[0], settings, progress)
    for repeat in repeats:
        if repeat.name in project.panels and names[0] in project.panels:
            layout = InversionInput.of(scratch, [repeat.name], baseline.cell, Progress()).layout
            baseline.check_grid(repeat.name, layout.section)

    assert baseline.model.coverage is not None
    arrays: dict[str, Array] = {"coverage": baseline.model.coverage, "air": ~baseline.model.ground}
    misfits: dict[str, list[float]] = {}
    with announce_compiling(progress), threadpool_limits(1):
        imaged, misfits["velocity"] = _image(baseline, repeats, paired, None, progress)
        arrays |= imaged
        if all(survey.has_waveforms for survey in surveys) and not settings.velocity_only:
            try:
                imaged, misfits["attenuation"] = _image(baseline, repeats, paired, arrays["velocity"], progress)
                arrays |= imaged
            except InputError as error:
                progress.warn(f"The attenuation is left out. {error}")

    record = SeriesRecord(
        surveys=[survey.name for survey in surveys],
        dates=[survey.date for survey in surveys],
        settings={name: value for name, value in asdict(settings).items() if value is not None},
        inputs=series_inputs(scratch, [survey.name for survey in surveys], baseline.cell),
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


def _in_order(surveys: list[Survey], progress: Progress) -> list[Survey]:
    """The baseline, and then the repeats: by date if they all have one, or else as they were named."""
    baseline, *repeats = surveys
    if all(repeat.date for repeat in repeats):
        repeats.sort(key=lambda repeat: repeat.date)
    if earlier := [repeat.name for repeat in repeats if "" < repeat.date < baseline.date]:
        progress.warn(
            f"{earlier[0]} is dated before the baseline, {baseline.name}. To make it the baseline, name it first."
        )
    return [baseline, *repeats]


def _pair_repeats(
    baseline: Survey, repeats: list[Survey], settings: TimeLapseSettings, progress: Progress
) -> list[Paired | None]:
    """Each repeat's traces paired with the baseline's; or None for each, if tomograms are to be subtracted."""
    if settings.scheme != "subtract":
        return [pair_up(baseline, repeat, settings.tolerance, settings.differences, progress) for repeat in repeats]
    if settings.zone:
        raise InputError("Tomograms that are subtracted take no zone", "Give another --scheme")
    return [None] * len(repeats)


def _image(
    baseline: Baseline,
    repeats: list[Survey],
    paired: list[Paired | None],
    velocities: Array | None,
    progress: Progress,
) -> tuple[dict[str, Array], list[float]]:
    """One property at every date, as the arrays that a series stores, and each repeat's misfit.

    The property is velocity, or attenuation once the `velocities` by date and cell are known.
    """
    imaged: Property = "velocity" if velocities is None else "attenuation"
    if imaged not in baseline.runs:
        baseline.runs[imaged] = baseline.run(baseline.survey.name, imaged)

    changes = []
    for number, (repeat, pairs) in enumerate(zip(repeats, paired, strict=True), 1):
        progress.report(f"The change of {imaged} at {repeat.name}", (number - 1) / len(repeats))
        if pairs:
            later = None if velocities is None else velocities[number]
            changes.append(baseline.inverted(repeat, pairs, imaged, later))
        else:
            changes.append(baseline.subtracted(repeat.name, imaged))

    before = np.mean([change.before for change in changes], axis=0)  # the joint scheme finds one with each repeat
    values = np.array([before, *(before + change.after - change.before for change in changes)])
    change_sd = np.array([0 * before, *(change.sd for change in changes)])
    if velocities is not None and any(paired):
        # Focusing is not corrected, so the false change that it may cause is counted as error.
        change_sd = np.hypot(change_sd, [baseline.focusing(ratio) for ratio in velocities / velocities[0]])

    arrays: dict[str, Array] = {imaged: values, f"{imaged}_change_sd": change_sd}
    baseline_sd = baseline.runs[imaged].tomogram.sd
    if baseline_sd is not None:
        arrays[f"{imaged}_sd"] = baseline_sd
    return arrays, [change.misfit for change in changes]

"""What is said and drawn of a time-lapse that has just been inverted."""

from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.views.common.summary import Summary
from tuitomo.views.petrophysics.summaries import MapSettings, maps_summary
from tuitomo.workflow.petrophysics.deriving import properties_of_series
from tuitomo.workflow.results.facts import Facts
from tuitomo.workflow.results.series import Series


def timelapse_summary(project: Project, series: Series, settings: MapSettings, progress: Progress) -> Summary:
    """State each repeat's fit, and map the change of velocity. `project` has not yet taken the series in."""
    change = maps_summary(series.project, properties_of_series(series), ["velocity-percent"], settings, progress)
    facts = series.facts
    lines = [_repeat_line(repeat, series.record.time_unit) for repeat in facts["repeats"]]
    if facts["baseline"] in project.series:
        lines.append(f"This replaces the earlier time-lapse of {facts['baseline']}, which `tuitomo undo` brings back.")
    return Summary(change.facts | facts, [*lines, *change.lines], change.figures)


def _repeat_line(repeat: Facts, time_unit: str) -> str:
    velocity = repeat["velocity"]
    data = f"{repeat['pairs']} pairs" if repeat["pairs"] else "its times"
    changed = f"the velocity has changed in {velocity['significant_percent']:.0f} % of the cells"
    return f"{repeat['survey']}: {data} fit to {velocity['rms']:.2g} {time_unit}; {changed}."

"""The values that an inversion takes for the settings that are left blank, as a form shows them."""

from collections.abc import Sequence
from contextlib import suppress

from msgspec.structs import replace

from tuitomo.engine.threads import available_threads
from tuitomo.store.project import Project
from tuitomo.store.records import subject_key
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.results.runs import Run, run_names


def automatic_values(project: Project, subjects: Sequence[str], settings: InvertSettings) -> dict[str, str]:
    """Each blank setting's value as text, by name. For one that is fitted, it is the last such run's value."""
    iterations = replace(settings, iterations=None).most_iterations()
    values = {"threads": str(available_threads()), "iterations": f"at most {iterations}", "start": "uniform"}
    with suppress(InputError):
        grid = Panel.around(project, subjects).lay_out(Progress(), None, settings.dimensions).section.grid
        values |= {"cell": f"{grid.dx:g} m", "nodes": str(grid.default_secondary_nodes)}

    if settings.method == "fwi":
        return values | {"cell": "about a twentieth of the wavelength", "start": "the tomogram on rays"}

    key = subject_key(subjects, settings.property)
    values["covariance"] = "the saved one" if key in project.covariances else "fitted to the data"
    runs = (Run.of(project, name) for name in reversed(run_names(project)))
    if last := next((run for run in runs if run.key == key and run.method == settings.method), None):
        fitted = {name: f"{value:.3g}" for name, value in last.record.chosen.items() if name not in values}
        fitted["noise"] = last.quantity.format_data(last.record.noise)
        values |= {name: f"from the data; {value} in {last.name}" for name, value in fitted.items()}
    return values

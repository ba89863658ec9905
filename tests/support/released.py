"""All that a project holds, as the public commands and names give it."""

import numpy as np

import tuitomo


def _summed(columns):
    """Each value counts by its place, so that a change of order shows too."""
    flat = {name: np.nan_to_num(np.ravel(values).astype(float)) for name, values in columns.items()}
    return {name: float(np.abs(values) @ np.linspace(1, 2, len(values))) for name, values in flat.items()}


def snapshot(folder):
    facts = tuitomo.command("info", folder)
    with tuitomo.Project(folder, write=False) as project:
        facts["models"] = {name: _summed(project.run(name).model()) for name in facts["runs"]}
        facts["picks"] = {
            name: _summed(project.picks(name)) for name, own in facts["gathers"].items() if own.get("rays")
        }
        facts["traces"] = _summed(
            {name: project.traces(name) for name, own in facts["gathers"].items() if own["mode"] != "free"}
        )
        facts["maps"] = _summed({name: values for name, values in project.maps().items() if "_sd" not in name})
    return {name: value for name, value in facts.items() if name not in ("problems", "warnings")}

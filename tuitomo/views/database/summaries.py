"""What is said after each step on a project's holes, gathers, panels and files."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from tuitomo.store.folder import is_project
from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.views.common.layout import rays_figure
from tuitomo.views.common.summary import Summary
from tuitomo.views.database.facts import describe_file, describe_gather, describe_gathers, describe_project
from tuitomo.workflow.common.opening import opened
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.preview import understood
from tuitomo.workflow.database.repair import Checked
from tuitomo.workflow.database.simulator import Simulated

READING = "time_unit", "depth", "elevation", "columns", "headers", "dt"  # the parts of a `Geometry` that `info` uses


def info_summary(path: Path, geometry: Geometry, progress: Progress) -> Summary:
    """Say what a file, a folder of fans or a project holds."""
    if not is_project(path):
        return Summary(describe_file(path, geometry, progress))
    with opened(Project(path, write=False), progress) as project:
        return Summary(describe_project(project))


def preview_summary(lines: list[str]) -> Summary:
    """Say what an import would do, given the lines of `preview_import`."""
    return Summary({"preview": lines}, lines)


def import_summary(project: Project, names: list[str], progress: Progress) -> Summary:
    """Say where the imported gathers lie, what their apparent velocity is, and which holes there are."""
    holes = sorted(project.holes)
    lines = [f"{name}: {line}" for name in names for line in understood(Gather.of(project, name), progress)]
    lines.append(f"Holes: {', '.join(holes) or 'none'}. Next: tuitomo {project.path}")
    return Summary(describe_gathers(project, names) | {"holes": holes}, lines)


def prune_summary(gather: Gather) -> Summary:
    """Describe a pruned gather, and draw the rays that are left."""
    return Summary(describe_gather(gather), figures=[rays_figure(gather.table, gather.kept, gather.name)])


def merge_summary(project: Project, name: str, replaced: int) -> Summary:
    """Describe a merged gather, and say how many of its traces were replaced."""
    return Summary(describe_gather(Gather.of(project, name)) | {"replaced": replaced})


def copy_summary(names: list[str]) -> Summary:
    """Name the gathers that came from another project."""
    return Summary({"copied": names})


def rename_summary(old: str, new: str) -> Summary:
    """Give the old name and the new one."""
    return Summary({"renamed": [old, new]})


def removal_summary(name: str) -> Summary:
    """Name what was removed."""
    return Summary({"removed": name})


def undo_summary(label: str) -> Summary:
    """Name the edit that was taken back."""
    return Summary({"undo": label})


def redo_summary(label: str) -> Summary:
    """Name the edit that was made again."""
    return Summary({"redo": label})


def export_summary(files: Sequence[Path]) -> Summary:
    """Name the files that were written."""
    return Summary({"written": [str(file) for file in files]})


def check_summary(found: Checked) -> Summary:
    """Say what was restored, what is damaged or inconsistent, and what was cleared."""
    lines = [*found.restored, *found.damage, *found.problems, found.summary]
    return Summary({"sound": not found.damage, **vars(found)}, lines)


def samples_summary(folder: Path, names: list[str]) -> Summary:
    """Say where the sample surveys were copied to, and what to try first."""
    lines = [f"{folder} holds the synthetic surveys {', '.join(names)}."]
    lines.append(f"Next: tuitomo qc {folder / 'synthetic-lens' / 'synthetic-lens.rad'}")
    return Summary({"folder": str(folder), "surveys": names}, lines)


def simulation_summary(made: Simulated) -> Summary:
    """Name the files of a synthetic survey, and the flags with which to import it."""
    geometry = made.geometry
    flags = ["--separation", f"{geometry.separation:g}"]
    flags += ["--air-before", str(geometry.air_before)]
    flags += ["--air-distance", str(geometry.air_distance)]
    facts = {"gather": str(made.gather), "model": str(made.model), "traces": made.traces, "geometry": flags}
    lines = [
        f"Wrote {made.traces} synthetic traces, and the true model as {made.model}. Next:",
        f"tuitomo quick {shlex.join([str(made.gather), *flags])}",
    ]
    return Summary(facts, lines)

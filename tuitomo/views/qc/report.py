"""One self-contained HTML file of a project's QC, tomograms and settings, and its figures as PNG files."""

import base64
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from html import escape
from importlib.util import find_spec
from pathlib import Path

import msgspec

from tuitomo import __version__
from tuitomo.formats.files import replacing, write_text
from tuitomo.plots.draw import draw
from tuitomo.plots.figure import Figure
from tuitomo.plots.look import Look
from tuitomo.plots.picture import to_png
from tuitomo.store.records import CorrectionRecord
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.units import format_frequency
from tuitomo.views.inversion.survey_errors import error_figures, errors_line
from tuitomo.views.inversion.views import RunViews
from tuitomo.views.petrophysics.profiles import profile_figures, profile_rows, profile_sentences, profile_title
from tuitomo.views.qc.views import QcViews
from tuitomo.workflow.common.destinations import check_export
from tuitomo.workflow.database.gather_edits import GatherSettings, PruneSettings, irrelevant_settings
from tuitomo.workflow.petrophysics.profile_tables import Profiles, ProfileSettings, profiled_gathers, profiles_of
from tuitomo.workflow.qc.corrections import CorrectionSettings
from tuitomo.workflow.qc.inspection import Inspection
from tuitomo.workflow.results.facts import describe_run
from tuitomo.workflow.results.runs import Run, run_names

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 62em; margin: 2em auto; padding: 0 1em }
h2 { border-bottom: 1px solid #ccc; margin-top: 2em } img { max-width: 100% } pre { line-height: 1; overflow-x: auto }
table { border-collapse: collapse } td { padding: .2em 1.2em .2em 0; vertical-align: top; border-top: 1px solid #eee }
td:first-child { white-space: nowrap; color: #555 }
figure { margin: 1.5em 0; break-inside: avoid } figcaption { color: #555 }
.pass { color: #1a8a3a } .warn { color: #b26500 } .fail { color: #c62828 }
"""
CONTENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"  # the page can load and run nothing


class _Page:
    """The HTML body as it is built, and its PNG files by name. All text is escaped here before it enters markup."""

    def __init__(self) -> None:
        self.parts: list[str] = []
        self.pictures: dict[str, bytes] = {}
        self.illustrated = find_spec("matplotlib") is not None

    def add(self, tag: str, text: str, style: str = "") -> None:
        self.parts.append(f"<{tag}{f' class={style}' if style else ''}>{escape(text)}</{tag}>")

    def table(self, rows: Iterable[Sequence[object]]) -> None:
        cells = ("".join(f"<td>{escape(_shown(cell))}</td>" for cell in row) for row in rows)
        self.parts.append("<table>" + "".join(f"<tr>{row}</tr>\n" for row in cells) + "</table>")

    def folded(self, title: str, values: Mapping[str, object]) -> None:
        """Add a table that stays closed until its title is clicked."""
        self.parts.append(f"<details><summary>{escape(title)}</summary>")
        self.table(values.items())
        self.parts.append("</details>")

    def figure(self, name: str, caption: str, figures: list[Figure]) -> None:
        """Add the figures as one embedded PNG, or as text if matplotlib is not installed."""
        if self.illustrated:
            file = f"{len(self.pictures) + 1:02}-" + re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:80] + ".png"
            self.pictures[file] = png = to_png(figures)
            body = f'<img alt="{escape(name)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
        else:
            body = "".join(
                f"<pre>{escape(draw(figure, 90, 28, Look(0))[0].printed(False))}</pre>" for figure in figures
            )
        self.parts.append(f"<figure>{body}<figcaption>{escape(caption)}</figcaption></figure>")


def _shown(value: object) -> str:
    """The text of a table's cell."""
    if isinstance(value, dict):
        return "; ".join(f"{name} {_shown(part)}" for name, part in _given(value))
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _given(values: Mapping[str, object]) -> list[tuple[str, object]]:
    """The table rows for the values that are not None, with blanks for the underscores in their names."""
    return [(name.replace("_", " "), value) for name, value in values.items() if value is not None]


def write_report(inspection: Inspection, title: str, out: Path, progress: Progress, comment: str = "") -> list[Path]:
    """Write the HTML report to `out`, and its figures as PNG files into a folder beside it. Returns all the files.

    The report holds the verdict and findings, the latest tomograms of the inspected gathers, and each gather's views.
    """
    check_export(out, "report")
    page = _Page()
    project = inspection.project
    if not page.illustrated:
        progress.warn(
            "Without matplotlib the figures are text, and there are no PNG files. Install the extra [report]."
        )
    page.add("h1", title)
    page.add("p", f"Written by tuitomo {__version__} on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC.")
    page.add("p", comment)
    page.add("h2", f"Verdict: {inspection.verdict}", inspection.verdict)
    for line in (*map(inspection.summary, inspection.inputs), *inspection.unchecked):
        page.add("p", line)
    page.table((found.severity, found.code, found.gather, found.message) for found in inspection.findings)

    latest = {Run.of(project, name).key: name for name in run_names(project)}
    for name in latest.values():
        if set(project.runs[name].gathers) & set(inspection.inputs):
            _add_run(page, Run.of(project, name), progress)
    for name in profiled_gathers(project):
        if name in inspection.inputs and name not in inspection.guessed.separation:
            with suppress(InputError):  # a gather that is neither level nor downhole has none
                _add_profiles(page, profiles_of(project, name, ProfileSettings()))
    for name in inspection.inputs:
        _add_gather(page, QcViews(inspection, name), progress)

    head = f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{CONTENT_POLICY}">'
    head += f"<title>{escape(title)}</title>"
    write_text(
        out,
        f'<!doctype html>\n<html lang="en"><head>{head}<style>{STYLE}</style></head><body>\n'
        + "\n".join(page.parts)
        + "\n</body></html>\n",
    )
    return [out, *_write_pictures(out.with_name(f"{out.stem}-figures"), page.pictures)]


def _add_run(page: _Page, run: Run, progress: Progress) -> None:
    """Add a run's maps, its residuals, what it says of the survey, and its settings."""
    progress.report(f"Drawing {run.name}")
    stale = " (stale: its inputs have changed since)" if run.stale else ""
    page.add("h2", f"Tomogram {run.name}: {', '.join(run.subjects)}{stale}")

    for sentence in run.remarks:
        page.add("p", sentence, "warn")

    views = RunViews(run)
    wanted = (
        "model",
        "anisotropy" if "anisotropy" in views.maps else "sd",
        "conductivity" if "conductivity" in views.maps else "density",
    )
    maps = [views.figure(name) for name in wanted if name in views.maps]
    page.figure(f"{run.name} tomogram", "Blank cells are crossed by no ray.", maps)
    charts = [views.figure(name) for name in ("angle", "depth", "pairs", "misfit")]
    page.figure(f"{run.name} fit", "Picked less modelled times.", charts)

    if run.record.errors:
        page.figure(f"{run.name} errors", errors_line(run), error_figures(run))

    facts = run.record.settings | describe_run(run) | {"created": run.record.created}
    facts = {name: value for name, value in facts.items() if name not in ("survey_errors", "holes", "cautions")}
    if hertz := run.record.chosen.get("frequency"):
        facts["frequency"] = format_frequency(hertz)
    page.table(_given(facts))


def _add_profiles(page: _Page, profiles: Profiles) -> None:
    """Add a recording's velocities against depth, as figures and a table."""
    page.add("h2", profile_title(profiles))
    for sentence in profile_sentences(profiles):
        page.add("p", sentence)
    page.figure(
        f"{profiles.waves[0].gather.name} profile", "Bars are one standard deviation.", profile_figures(profiles)
    )
    page.table(profile_rows(profiles))


def _add_gather(page: _Page, views: QcViews, progress: Progress) -> None:
    """Add a gather's settings, its instrument's header and its QC views."""
    gather = views.gather
    name = gather.name
    page.add("h2", f"Gather {name}")

    settings = {
        key: value
        for key, value in msgspec.structs.asdict(GatherSettings.of(gather)).items()
        if key not in irrelevant_settings(gather)
    }
    settings |= msgspec.to_builtins(PruneSettings.of(gather)) | msgspec.to_builtins(CorrectionSettings.of(gather))
    timing = gather.timing
    facts = {
        "file": gather.record.source,
        "time_zero": f"{gather.units.format_time(timing.first)}, from {timing.source}",
        **settings,
        "drift": gather.units.format_time(timing.last - timing.first),
        "time_factor": timing.factor,
        "frequency": format_frequency(gather.record.frequency) if gather.record.frequency else None,
    }
    page.table(_given(facts))
    if gather.record.header:
        page.folded("The instrument's header", gather.record.header)

    corrected = gather.record.corrections != CorrectionRecord()
    for done, view in enumerate(views.all):
        progress.report(f"Drawing {name}: {view.name}", done / len(views.all))
        if corrected or view.name != "corrections":
            caption = f"{view.name[0].upper()}{view.name[1:]}. {view.about}"
            page.figure(f"{name} {view.name}", caption, view.figures(None))


def _write_pictures(folder: Path, pictures: dict[str, bytes]) -> list[Path]:
    try:
        if pictures:
            folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"it cannot be made ({error.strerror})", "The report itself was written", file=folder
        ) from None
    for name, png in pictures.items():
        with replacing(folder / name) as draft:
            draft.write_bytes(png)
    return [folder / name for name in pictures]

"""Putting the report together, section by section, and writing it with its figures."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from tuitomo import __version__
from tuitomo.store.records import CorrectionRecord
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Volume
from tuitomo.survey.progress import Progress
from tuitomo.views.common.cutting import hole_sections
from tuitomo.views.common.layout import plan_figure
from tuitomo.views.common.styles import SectionStyle, styled
from tuitomo.views.inversion.survey_errors import error_figures, errors_line
from tuitomo.views.inversion.views import RunViews
from tuitomo.views.inversion.waveforms import WAVEFORM_CHARTS
from tuitomo.views.petrophysics.profiles import profile_figures, profile_rows, profile_sentences, profile_title
from tuitomo.views.qc.views import QcViews
from tuitomo.views.report import tables, words
from tuitomo.views.report.page import Page
from tuitomo.workflow.common.outputs import check_output, writing
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.petrophysics.profile_tables import Profiles, ProfileSettings, profiled_gathers, profiles_of
from tuitomo.workflow.qc.inspection import Inspection
from tuitomo.workflow.results.runs import Run, result_names

SECTION_STYLE = SectionStyle(smooth=True, contours=True)
MAX_SECTIONS_OF_A_VOLUME = 6
SEVERITIES = {"fail": "Serious", "warn": "Warning", "note": "Note"}
STALE = "This tomogram is stale: the picks or the geometry have changed since it was made. Invert again."
PLAN_INCHES = 2.6


def write_report(inspection: Inspection, title: str, out: Path, progress: Progress, comment: str = "") -> list[Path]:
    """Write the HTML report to `out`, and its figures as PNG files into a folder beside it. Returns all the files.

    The report is of the inspected gathers, and of the latest run of each property that was made from any of them.
    """
    check_output(out, "report", inspection.project)
    page = Page(title)
    if not page.illustrated:
        progress.warn(
            "Without matplotlib the figures are text, and there are no PNG files. Install the extra [report]."
        )
    page.add("h1", title)
    page.add(
        "p", f"Crosshole survey report, written by tuitomo {__version__} on {datetime.now(UTC):%Y-%m-%d}.", "aside"
    )
    page.add("p", comment)

    report = _Report(page, inspection, progress)
    report.summary()
    report.site()
    report.results()
    report.reliability()
    report.corrections()
    report.method()
    report.settings()
    report.data()
    folder = out.with_name(f"{out.stem}-figures")
    for name in page.pictures if folder.is_dir() else ():
        check_output(folder / name, "picture")
    with writing(out, "report", inspection.project) as draft:
        draft.write_bytes(page.html().encode())
    return [out, *_write_pictures(folder, page.pictures)]


class _Report:
    """The sections of one report. Each method adds one to the page."""

    def __init__(self, page: Page, inspection: Inspection, progress: Progress) -> None:
        self.page = page
        self.inspection = inspection
        self.progress = progress
        self.project = project = inspection.project
        self.gathers = [Gather.of(project, name) for name in inspection.inputs]
        latest = {run.key: run for run in (Run.of(inspection.stored, name) for name in result_names(project))}
        self.runs = [run for run in latest.values() if set(run.record.gathers) & set(inspection.inputs)]
        self.profiles = list[Profiles]()
        for name in profiled_gathers(project):
            if name in inspection.inputs and name not in inspection.guessed.separation:
                with suppress(InputError):  # a gather that is neither level nor downhole has none
                    self.profiles.append(profiles_of(project, name, ProfileSettings()))

    @property
    def placed(self) -> list[Gather]:
        """The gathers whose holes were given, and not made up for the checks."""
        guessed = self.inspection.guessed
        return [gather for gather in self.gathers if gather.name not in guessed.separation | guessed.positions]

    def summary(self) -> None:
        page = self.page
        page.add("h2", "Summary")
        page.paragraph(words.survey_words(self.gathers, self.hole_names))
        page.add(
            "p", f"Verdict: {self.inspection.verdict}. {words.verdict_words(self.inspection)}", self.inspection.verdict
        )
        for run in self.runs:
            doubts = len(run.record.cautions)
            caution = f"This report gives {words.counted(doubts, 'reason')} to doubt it."
            page.paragraph(words.result_words(run), words.uncertainty_words(run), caution * bool(doubts))
            page.add("p", STALE * run.stale, "fail")
        for profiles in self.profiles:
            page.paragraph(*profile_sentences(profiles))
        if not self.runs:
            page.paragraph("No tomogram has been made of these data yet.")

    @property
    def hole_names(self) -> list[str]:
        """The holes of the placed gathers."""
        named = (hole for gather in self.placed for hole in (gather.record.tx_hole, gather.record.rx_hole))
        return [name for name in dict.fromkeys(named) if name in self.project.holes]

    def site(self) -> None:
        page = self.page
        page.add("h2", "The site and the survey")
        holes = {name: np.array(self.project.holes[name].path) for name in self.hole_names}
        links = [(one.record.tx_hole, one.record.rx_hole) for one in self.placed if one.record.tx_hole in holes]
        if not holes and self.runs:
            holes = {hole.name: hole.path for hole in self.runs[0].site().holes}
        if holes:
            caption = "The holes from above, with x east and y north. Lines join the pairs that were surveyed."
            page.figure("site plan", caption, [plan_figure(holes, links)], PLAN_INCHES)
        page.table(tables.HOLE_HEADINGS, (tables.hole_row(self.project, name) for name in self.hole_names))
        page.table(tables.GATHER_HEADINGS, map(tables.gather_row, self.gathers))

    def results(self) -> None:
        page = self.page
        page.add("h2", "Results" * bool(self.runs or self.profiles))
        for run in self.runs:
            self.progress.report(f"Drawing {run.name}")
            page.add("h3", words.run_title(run))
            views = RunViews(run)
            names = [name for name in ("model", "anisotropy", "conductivity", "sd") if name in views.maps][:3]
            caption = f"Tomogram {run.name}. z is elevation. Dots are the stations of the transmitter (orange) and the "
            caption += "receiver (black). Blank cells are crossed by no ray. sd is the standard deviation."
            cuts = hole_sections(self.project, run.tomogram) if isinstance(run.tomogram.grid, Volume) else []
            for cut in (*cuts[:MAX_SECTIONS_OF_A_VOLUME], *[None] * (not cuts)):
                views.cut = cut
                page.figure(
                    f"{run.name} tomogram", caption, [styled(views.figure(one), SECTION_STYLE) for one in names]
                )
            page.add("p", STALE * run.stale, "fail")
        for profiles in self.profiles:
            page.add("h3", profile_title(profiles))
            name = f"{profiles.waves[0].gather.name} profile"
            page.figure(name, "Velocity against depth. Bars are one standard deviation.", profile_figures(profiles))
            headings, *rows = profile_rows(profiles)
            page.table(headings, rows)

    def reliability(self) -> None:
        page = self.page
        inspection = self.inspection
        page.add("h2", "How far to trust the results")
        page.add("h3", "The data")
        for line in (*map(inspection.summary, inspection.inputs), *inspection.unchecked):
            page.paragraph(line)
        findings = ((SEVERITIES[one.severity], one.gather, one.message) for one in inspection.findings)
        page.table(("Finding", "Gather", "What was found, and what to do"), findings)
        for run in self.runs:
            page.add("h3", words.run_title(run))
            page.paragraph(words.fit_words(run, self.gathers), words.uncertainty_words(run))
            for caution in run.record.cautions:
                page.add("p", caution, "warn")
            views = RunViews(run)
            caption = "Residuals, which are the data less the model's predictions. A pattern in them is something that "
            caption += "the model does not explain. The last panel is the misfit at each iteration."
            charts = ["angle", "depth", "pairs", "misfit"]
            if run.method == "fwi":
                charts = [*WAVEFORM_CHARTS, "misfit"]
                caption = "Recorded and modelled traces, their correlation, the source's pulse, and the misfit."
            page.figure(f"{run.name} fit", caption, [views.figure(one) for one in charts])

    def corrections(self) -> None:
        page = self.page
        page.add("h2", "What was corrected")
        page.table(tables.CORRECTION_HEADINGS, map(tables.correction_row, self.gathers))
        for run in (run for run in self.runs if run.quantity.name == "velocity"):
            page.add("h3", words.run_title(run))
            page.paragraph(errors_line(run))
            for statement in run.statements:
                page.add("p", statement.in_run, "warn")
            if run.statements:
                caption = "The errors of the survey that the inversion found, and the residuals without and with them."
                page.figure(f"{run.name} errors", caption, error_figures(run))

    def method(self) -> None:
        page = self.page
        page.add("h2", "Method")
        page.paragraph(
            "A pulse is sent from each station of the transmitter (Tx) to each station of the receiver (Rx).",
            "The time of its first arrival gives the mean velocity along its path.",
            "Tomography finds the model of the ground that explains all those times together.",
            "It sees layers well, and changes from side to side less well, as few paths are steep.",
            "A void or a very slow body is bypassed, so the velocity shown in it is only an upper bound.",
        )
        for run in self.runs:
            page.paragraph(words.method_words(run))

    def settings(self) -> None:
        page = self.page
        page.add("h2", "Appendix A: settings", "appendix")
        for run in self.runs:
            page.add("h3", f"{words.run_title(run)} ({run.name})")
            page.table(tables.SETTING_HEADINGS, tables.run_settings(run))
        for gather in self.gathers:
            page.add("h3", f"Gather {gather.name}")
            page.table(tables.SETTING_HEADINGS, tables.gather_settings(gather))

    def data(self) -> None:
        page = self.page
        page.add("h2", "Appendix B: the data" * bool(self.gathers), "appendix")
        for gather in self.gathers:
            page.add("h3", f"Gather {gather.name}")
            views = QcViews(self.inspection, gather.name).all
            corrected = gather.record.corrections != CorrectionRecord()
            for done, view in enumerate(views):
                self.progress.report(f"Drawing {gather.name}: {view.name}", done / len(views))
                if corrected or view.name != "corrections":
                    caption = f"{view.name[0].upper()}{view.name[1:]}. {view.about}"
                    page.figure(f"{gather.name} {view.name}", caption, view.figures(None))


def _write_pictures(folder: Path, pictures: dict[str, bytes]) -> list[Path]:
    try:
        if pictures:
            folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"it cannot be made ({error.strerror})", "The report itself was written", file=folder
        ) from None
    for name, png in pictures.items():
        with writing(folder / name, "picture") as draft:
            draft.write_bytes(png)
    return [folder / name for name in pictures]

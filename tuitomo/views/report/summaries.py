"""What is said after a report has been written."""

from pathlib import Path

from tuitomo.survey.progress import Progress
from tuitomo.views.common.summary import Summary
from tuitomo.views.report.writing import write_report
from tuitomo.workflow.qc.inspection import Inspection


def report_summary(
    inspection: Inspection, subject: Path | None, out: Path, comment: str, progress: Progress
) -> Summary:
    """Write the report, and name its files. Its title is the name of `subject`, the first file or the project."""
    title = subject.resolve().name if subject else "Project"
    page, *figures = write_report(inspection, title, out, progress, comment)
    facts = {"verdict": inspection.verdict, "report": str(page), "figures": [str(figure) for figure in figures]}
    beside = f", and {len(figures)} figures in {figures[0].parent}" if figures else ""
    return Summary(facts, [f"Wrote {page}{beside}."])

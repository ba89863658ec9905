"""What is said after QC, after watching a folder, and after writing a report."""

import shutil
import textwrap
from collections.abc import Sequence

from tuitomo.survey.findings import Finding, verdict_of
from tuitomo.survey.words import printable
from tuitomo.views.common.sections import tomogram_figure
from tuitomo.views.common.summary import Summary
from tuitomo.views.qc.facts import describe_inspection
from tuitomo.workflow.qc.inspection import Inspection
from tuitomo.workflow.qc.watching import Update
from tuitomo.workflow.results.runs import Run


def qc_summary(inspection: Inspection) -> Summary:
    """Give the verdict, a line on each gather, the findings, and what could not be checked."""
    lines = [f"Verdict: {inspection.verdict}"]
    lines += [printable(inspection.summary(name)) for name in inspection.inputs]
    lines += _finding_lines(inspection.findings, name_gathers=len(inspection.inputs) > 1)
    lines += map(printable, inspection.unchecked)
    return Summary(describe_inspection(inspection), lines)


def watch_summary(updates: Sequence[Update]) -> Summary:
    """Give one verdict on all the gathers that arrived, their findings, and any rough tomogram of the latest."""
    findings = [finding for update in updates for finding in update.inspection.findings]
    described = [describe_inspection(update.inspection) for update in updates]
    verdict = verdict_of(findings)
    facts = {
        "verdict": verdict,
        "findings": [finding for one in described for finding in one["findings"]],
        "unchecked": [note for one in described for note in one["unchecked"]],
        "gathers": {name: gather for one in described for name, gather in one["gathers"].items()},
    }
    lines = [f"Verdict: {verdict}", *_finding_lines(findings, name_gathers=len(updates) > 1)]
    latest = updates[-1].run
    return Summary(facts, lines, [tomogram_figure(latest.tomogram)] if latest else [])


def adoption_summary(run: Run, adopted: Sequence[str]) -> Summary:
    """List what was adopted from a run, and say how to go on or go back."""
    gathers = ", ".join(run.record.gathers)
    lines = [f"Adopted for {gathers}:", *(f"  {clause}" for clause in adopted)]
    lines.append("Invert again to use them. `tuitomo undo`, or `tuitomo correct --reset`, takes them back.")
    return Summary({"run": run.name, "gathers": run.record.gathers, "adopted": adopted}, list(map(printable, lines)))


def _finding_lines(findings: Sequence[Finding], name_gathers: bool) -> list[str]:
    """Set out severity, code and message in columns, wrapped to the terminal but to no more than 100 characters."""
    width = min(max(shutil.get_terminal_size((100, 24)).columns, 60), 100)
    lines = []
    for finding in findings:
        text = finding.message
        if name_gathers and finding.gather not in text:
            text = f"{finding.gather}: {text}"
        heading = f"{finding.severity}  {finding.code:22}"
        lines += textwrap.wrap(printable(text), width, initial_indent=heading, subsequent_indent=" " * 28)
    return lines

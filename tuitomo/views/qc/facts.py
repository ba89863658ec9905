"""The findings of QC, and the corrections of a gather, as named facts."""

import numpy as np

from tuitomo.store.records import CorrectionRecord
from tuitomo.survey.units import SECONDS
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.qc.corrections import describe_corrections, velocity_scatter, with_corrections
from tuitomo.workflow.qc.inspection import Inspection
from tuitomo.workflow.results.facts import Facts


def describe_inspection(inspection: Inspection) -> Facts:
    """The verdict, the findings, and each gather's counts and aperture. Traces count from 1."""
    findings = [{**vars(finding), "traces": [trace + 1 for trace in finding.traces]} for finding in inspection.findings]
    gathers: Facts = {}
    for name, inputs in inspection.inputs.items():
        aperture = inspection.aperture(name)
        gathers[name] = {"traces": len(inputs.table), "picked": int(np.count_nonzero(inputs.picked))}
        gathers[name]["aperture_deg"] = list(aperture.angles) if aperture and inputs.placed else None
        gathers[name]["aperture_m"] = list(aperture.offsets) if aperture else None
    return {"verdict": inspection.verdict, "findings": findings, "gathers": gathers, "unchecked": inspection.unchecked}


def describe_corrected(gather: Gather) -> Facts:
    """A gather's corrections, and the scatter of its apparent velocities without and with them, in percent."""
    corrections = gather.record.corrections
    seconds = SECONDS[gather.record.time_unit]
    facts: Facts = {"corrections": describe_corrections(gather.corrections), "time_unit": gather.record.time_unit}
    for name, pairs, unit in (
        ("tx_shifts", corrections.tx_shifts, seconds),
        ("rx_shifts", corrections.rx_shifts, seconds),
        ("antenna", corrections.antenna, 1),
    ):
        facts[name] = {f"{place:g}": value / unit for place, value in pairs}
    before = velocity_scatter(with_corrections(gather, CorrectionRecord()))
    after = velocity_scatter(gather)
    return facts | {"velocity_scatter_before_percent": 100 * before, "velocity_scatter_after_percent": 100 * after}

"""The rows of the report's tables: holes, gathers, corrections and settings."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from msgspec.structs import asdict

from tuitomo.store.project import Project
from tuitomo.store.records import CorrectionRecord
from tuitomo.survey.picks import Status
from tuitomo.survey.units import format_frequency
from tuitomo.views.report.words import counted, rounded
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.settings import Settings, fields_of
from tuitomo.workflow.data.gather import Gather, borehole
from tuitomo.workflow.database.gather_edits import GatherSettings, PruneSettings, describe_mode, irrelevant_settings
from tuitomo.workflow.database.holes import HoleSettings
from tuitomo.workflow.qc.corrections import CorrectionSettings, describe_corrections
from tuitomo.workflow.results.runs import Run

Row = Sequence[str]
HOLE_HEADINGS = "Hole", "x (m)", "y (m)", "Collar elevation (m)", "Length (m)", "Off vertical", "Water depth (m)"
GATHER_HEADINGS = "Gather", "Kind", "Holes", "Date", "Frequency", "Traces", "Picked", "By hand"
CORRECTION_HEADINGS = "Gather", "Time zero", "Drift", "Time step", "Left out", "Other corrections"
SETTING_HEADINGS = "Setting", "Value", "Meaning"


def hole_row(project: Project, name: str) -> Row:
    """A hole's collar, length, lean and water table."""
    line = HoleSettings.of(project, name)
    water = project.holes[name].water_depth
    numbers = (f"{value + 0:.2f}" for value in (line.x, line.y, line.z, borehole(project, name).length))
    lean = f"{line.inclination:.1f}° toward {line.azimuth:.0f}°" if line.inclination >= 0.05 else "0°"
    return name, *numbers, lean, "" if water is None else f"{water:.2f}"


def gather_row(gather: Gather) -> Row:
    """A gather's kind, holes and counts."""
    record = gather.record
    manual = gather.picks.count(Status.MANUAL) if record.dt else 0
    return (
        gather.name,
        describe_mode(gather).partition(" ")[2],
        f"{record.tx_hole} to {record.rx_hole}" if record.tx_hole else "",
        record.date,
        format_frequency(record.frequency) if record.frequency else "",
        f"{len(gather):,}",
        f"{np.count_nonzero(gather.picks.picked):,}",
        f"{manual:,}" if manual else "",
    )


def correction_row(gather: Gather) -> Row:
    """What was done to a gather's raw times before any inversion."""
    timing = gather.timing
    units = gather.units
    pruned = int(np.count_nonzero(~gather.kept))
    return (
        gather.name,
        f"{units.format_time(timing.first)}, from {timing.source}" if gather.record.dt or timing.first else "as given",
        units.format_time(timing.last - timing.first) if timing.last != timing.first else "",
        f"× {timing.factor:.4f}" if timing.factor != 1 else "",
        counted(pruned, "trace") if pruned else "",
        describe_corrections(gather.corrections) if gather.corrections != CorrectionRecord() else "",
    )


def run_settings(run: Run) -> Iterator[Row]:
    """A run's settings, with those that were taken from the data."""
    record = run.record
    yield from _settings(InvertSettings, run.settings_for_clients)
    if "noise" not in record.settings:
        yield "Noise", run.quantity.format_data(record.noise), "the error of a typical datum, as estimated"
    if record.covariance:
        yield "Ranges", run.ranges, "of the covariance, along its dip and across it"
    if hertz := record.chosen.get("frequency"):
        yield "Frequency", format_frequency(hertz), "at which attenuation is stated"
    yield "Made", record.created[:16].replace("T", " "), f"by tuitomo {record.version}"


def gather_settings(gather: Gather) -> Iterator[Row]:
    """A gather's file, and those of its settings that have a value."""
    yield "File", gather.record.source, f"in the format {gather.record.format}"
    idle = irrelevant_settings(gather)
    for settings in (GatherSettings.of(gather), PruneSettings.of(gather), CorrectionSettings.of(gather)):
        usual = asdict(type(settings)())
        given = {name: value for name, value in asdict(settings).items() if value != usual[name] and name not in idle}
        yield from _settings(type(settings), given)


def _settings(kind: type[Settings], values: Mapping[str, object]) -> Iterator[Row]:
    for field in fields_of(kind):
        if (value := values.get(field.name)) is None:
            continue
        text = rounded(value, 4) if isinstance(value, float) else str(value)
        text = ("yes" if value else "no") if field.kind == "switch" else text
        yield field.label.capitalize(), f"{text} {field.unit}".strip(), field.description.partition("; ")[0]

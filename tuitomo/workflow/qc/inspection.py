"""Is this acquisition good? The checks of a project's gathers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tuitomo.engine.qc.air import check_air_shot, check_drift
from tuitomo.engine.qc.coverage import find_repeats
from tuitomo.engine.qc.inspection import Aperture, inspect_gather, usable_aperture
from tuitomo.engine.qc.qc_input import QcInput
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.findings import Finding, Verdict, name_traces, verdict_of, worst_first
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.workflow.common.memory import check_waveform_memory
from tuitomo.workflow.data.gather import Gather, borehole, survey_names
from tuitomo.workflow.data.names import needs
from tuitomo.workflow.picking.automatic import PickSettings, pick_gather


@dataclass(frozen=True)
class Guessed:
    """The gathers whose geometry was not given, and was made up so that the other checks could run."""

    separation: set[str] = field(default_factory=set)
    positions: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Inspection:
    """`project` is a copy in memory, in which a gather that had no picks has been picked."""

    project: Project
    inputs: dict[str, QcInput]
    findings: list[Finding]
    guessed: Guessed

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.findings)

    def aperture(self, name: str) -> Aperture | None:
        return None if name in self.guessed.positions else usable_aperture(self.inputs[name])

    def summary(self, name: str) -> str:
        inputs = self.inputs[name]
        aperture = self.aperture(name)
        words = [f"{name}: {np.count_nonzero(inputs.picked)} of {len(inputs.table)} traces show an arrival"]
        if inputs.traces is None:
            words = [f"{name}: {np.count_nonzero(inputs.picked)} times"]
        elif aperture and inputs.placed:
            words.append(f"usable aperture {aperture.angles[0]:.0f}° to {aperture.angles[1]:.0f}°")
        elif aperture:
            words.append(
                f"usable with Rx from {-aperture.offsets[0]:.1f} m below Tx to {aperture.offsets[1]:.1f} m above"
            )
        if inputs.placed and inputs.table.usable.any():
            words.append(f"apparent velocity {inputs.units.format_velocity(inputs.table.apparent_velocity)}")
        return "; ".join(words) + "."

    @property
    def unchecked(self) -> list[str]:
        """What could not be judged, and what it would take."""
        notes = [
            f"{name} has no positions, so only its waveforms were checked. See --tx-depths."
            for name in sorted(self.guessed.positions)
        ]
        if self.guessed.separation - self.guessed.positions:
            notes.append("Velocities and time zero were not checked. They need --separation, or the holes.")
        for name, inputs in self.inputs.items():
            if inputs.placed and not inputs.timed and inputs.units.radar:
                notes.append(f"{name}: time zero is taken as the first sample. Air shots or --t0 give true velocities.")
        return notes


def inspect(project: Project, names: Sequence[str], progress: Progress, guessed: Guessed | None = None) -> Inspection:
    """Check these gathers, or with no names all of them, and their air shots. The project is not changed."""
    project = project.copy()
    guessed = guessed or Guessed()
    if not (names := names or survey_names(project)):
        raise InputError("There is no gather to check", "Import one first")
    related = dict.fromkeys(other for name in names for other in (*needs(Gather.of(project, name).record), name))
    inputs = {}
    findings = []
    for gather in (Gather.of(project, name) for name in related if name in project.gathers):
        picks = gather.picks
        if gather.record.dt:
            check_waveform_memory(gather.samples, "Checking")
        if gather.record.dt and not picks.count(Status.AUTO) and picks.count(Status.MANUAL) < len(picks) / 4:
            pick_gather(project, gather.name, PickSettings(), progress)
        progress.report(f"Checking {gather.name}")
        own = [
            Finding("header-conflict", f"{text[0].upper()}{text[1:]}; check the instrument's settings.")
            for text in gather.record.conflicts
        ]
        if gather.record.mode == "air":
            own += check_air_shot(gather.name, gather.traces())
        else:
            inputs[gather.name] = found = _qc_input(gather, gather.name not in guessed.separation)
            own += inspect_gather(found, gather.name not in guessed.positions)
            own += (
                check_drift(gather.timing, found.noticeable, gather.units, len(gather))
                if gather.timing.source == "air shots"
                else ()
            )
        findings += [replace(finding, gather=gather.name) for finding in own]
    findings += _repeats({name: found for name, found in inputs.items() if name not in guessed.positions})
    return Inspection(project, inputs, worst_first(findings), guessed)


def _qc_input(gather: Gather, placed: bool) -> QcInput:
    record = gather.record
    table = gather.table
    surface = None
    if gather.depths:
        surface = float(
            np.mean([borehole(gather.project, name).path[0, 2] for name in (record.tx_hole, record.rx_hole)])
        )
    elif max(table.tx[:, 2].max(), table.rx[:, 2].max()) <= 0:
        surface = 0.0
    if not record.dt:
        return QcInput(table, gather.sides, surface=surface)
    timed = placed and gather.timing.source != "the first sample"
    return QcInput(table, gather.sides, gather.traces(), gather.snr, placed, timed, surface)


def _repeats(inputs: dict[str, QcInput]) -> Iterator[Finding]:
    """Within each gather, and between those whose times can be compared."""
    comparable = [name for name, found in inputs.items() if found.timed]
    sets = [[name for name in comparable if inputs[name].units.radar == radar] for radar in (True, False)]
    for names in filter(None, [*sets, *([name] for name in inputs if name not in comparable)]):
        table = Table.join([inputs[name].table for name in names])
        owner = np.repeat(names, [len(inputs[name].table) for name in names])
        noticeable = [inputs[name].noticeable for name in names if inputs[name].traces]
        first, second, pairs = find_repeats(table, max(noticeable, default=None))
        for name in names:
            own = (owner[first] == name) | (owner[second] == name)
            rows = np.unique([first[own], second[own]])
            if len(traces := rows[owner[rows] == name] - np.argmax(owner == name)):
                worst = inputs[name].units.format_time(np.abs(table.time[first] - table.time[second])[own].max())
                problem = f"{own.sum()} of {pairs} repeated or reciprocal pairs disagree, by up to {worst}"
                message = f"{name_traces(traces).capitalize()}: {problem}; check their picks, coupling and positions."
                yield replace(inputs[name].finding("repeat-mismatch", traces, message), gather=name)

"""Running the QC checks on a project's gathers and air shots, and summarising what they find."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tuitomo.engine.qc.air import check_air_shot, check_drift
from tuitomo.engine.qc.coverage import find_repeats
from tuitomo.engine.qc.inspection import Aperture, inspect_gather, panels_of, usable_aperture
from tuitomo.engine.qc.positions import swapped_ends
from tuitomo.engine.qc.qc_input import QcInput
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.findings import Finding, Verdict, name_traces, verdict_of, worst_first
from tuitomo.survey.picks import Picks, Status
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.common.memory import check_waveform_memory
from tuitomo.workflow.data.gather import Gather, borehole, survey_names
from tuitomo.workflow.data.names import needs
from tuitomo.workflow.data.plausibility import above_collars
from tuitomo.workflow.picking.automatic import PickSettings, pick_gather

MIN_MANUAL_SHARE = 0.25  # of a gather's traces: with fewer manual picks and no automatic ones, it is picked for QC


@dataclass(frozen=True)
class Guessed:
    """The gathers whose geometry was not given, and was made up so that the other checks could run."""

    separation: set[str] = field(default_factory=set)  # the distance between the holes is a guess
    positions: set[str] = field(default_factory=set)  # the positions along the holes are guesses too


@dataclass(frozen=True)
class Inspection:
    """The result of QC: the `findings`, worst first, and under each gather's name the `inputs` that were checked.

    `project` is a copy in memory, in which a gather that had no picks has been picked. `stored` is a copy as the
    user has it, whose runs those picks have not made stale.
    """

    project: Project
    stored: Project
    inputs: dict[str, QcInput]
    findings: list[Finding]
    guessed: Guessed
    skipped: list[str] = field(default_factory=list)  # sentences on the checks that a gather's data did not allow

    @property
    def verdict(self) -> Verdict:
        """The overall verdict, which the worst finding decides."""
        return verdict_of(self.findings)

    def aperture(self, name: str) -> Aperture | None:
        """The range of ray angles and offsets over which the gather is usable; None if that cannot be told."""
        return None if name in self.guessed.positions else usable_aperture(self.inputs[name])

    def summary(self, name: str) -> str:
        """One sentence on a gather: its arrivals, and where known its usable aperture and apparent velocity."""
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
        """Notes on what could not be checked, and on what that would take."""
        notes = [
            f"{name} has no positions, so only its waveforms were checked. See --tx-depths."
            for name in sorted(self.guessed.positions)
        ]
        if self.guessed.separation - self.guessed.positions:
            notes.append("Velocities and time zero were not checked. They need --separation, or the holes.")
        for name, inputs in self.inputs.items():
            if inputs.placed and not inputs.timed and inputs.units.radar:
                notes.append(f"{name}: time zero is taken as the first sample. Air shots or --t0 give true velocities.")
        if tables := [name for name, inputs in self.inputs.items() if inputs.traces is None]:
            notes.append(
                f"With no waveforms, {', '.join(tables)} could not be checked for noise, clipping or polarity."
            )
        return notes + self.skipped


def inspect(project: Project, names: Sequence[str], progress: Progress, guessed: Guessed | None = None) -> Inspection:
    """Check these gathers, or with no names all of them, and their air shots. The project is not changed."""
    stored = project.copy()
    project = stored.copy()
    guessed = guessed or Guessed()
    names = names or survey_names(project)
    if not names:
        raise InputError("There is no gather to check", "Import one first")
    related = dict.fromkeys(other for name in names for other in (*needs(Gather.of(project, name).record), name))
    inputs = {}
    findings = []
    skipped = list[str]()
    for gather in (Gather.of(project, name) for name in related if name in project.gathers):
        if gather.record.dt:
            _ensure_picks(gather, progress)
        progress.report(f"Checking {gather.name}")
        found = _header_conflicts(gather)
        if gather.record.mode == "air":
            found += check_air_shot(gather.name, gather.traces())
        else:
            qc_input = _qc_input(gather, guessed)
            inputs[gather.name] = qc_input
            found += inspect_gather(qc_input, gather.name not in guessed.positions)
            found += _above_collars(gather)
            if qc_input.placed:
                found = _with_systematic_errors(gather, qc_input, found, skipped, progress)
            if gather.timing.source == "air shots":
                found += check_drift(gather.timing, qc_input.time_tolerance, gather.units, len(gather))
        findings += [replace(finding, gather=gather.name) for finding in found]
    for wave in ("p", "s"):
        alike = (name for name in inputs if name not in guessed.positions and project.gathers[name].wave == wave)
        findings += _across_gathers({name: inputs[name] for name in alike})
    return Inspection(project, stored, inputs, worst_first(findings), guessed, skipped)


def _above_collars(gather: Gather) -> list[Finding]:
    return [Finding("implausible-position", sentence, severity="fail") for sentence in above_collars(gather)]


def _with_systematic_errors(
    gather: Gather, inputs: QcInput, findings: list[Finding], skipped: list[str], progress: Progress
) -> list[Finding]:
    """The findings, as an inversion of each panel leaves them. Where none can be made, `skipped` is told why."""
    from tuitomo.workflow.qc import systematic  # numba and scipy are slow to import

    tolerance = inputs.time_tolerance if inputs.traces else 0.0
    for name, panel in panels_of(inputs).items():
        traces = systematic.trusted_traces(panel, findings)
        traces = traces[gather.leading[traces]]
        if reason := systematic.obstacle(inputs.table.select(traces), findings):
            subject = f"{gather.name}, panel {name}" if name else gather.name
            skipped.append(f"{subject}: time zero, drift and the holes' positions were not checked, as {reason}.")
            continue
        with announce_compiling(progress):
            findings = systematic.check_systematic_errors(gather, name, traces, tolerance, findings, progress)
    return findings


def _across_gathers(inputs: dict[str, QcInput]) -> list[Finding]:
    """Findings of gathers with swapped ends; or if there are none, of rays that were repeated and disagree."""
    swapped = [
        Finding("swapped-ends", sentence, severity="fail", gather=second)
        for first, second in itertools.combinations(inputs, 2)
        if (sentence := swapped_ends((first, second), inputs[first].table, inputs[second].table))
    ]
    return swapped or list(_repeat_mismatches(inputs))


def _ensure_picks(gather: Gather, progress: Progress) -> None:
    """Pick a gather of waveforms automatically, unless it has enough picks already."""
    picks = gather.picks
    check_waveform_memory(gather.samples, "Checking")
    if not picks.count(Status.AUTO) and picks.count(Status.MANUAL) < MIN_MANUAL_SHARE * len(picks):
        pick_gather(gather.project, gather.name, PickSettings(), progress)


def _header_conflicts(gather: Gather) -> list[Finding]:
    return [
        Finding("header-conflict", f"{text[0].upper()}{text[1:]}; check the instrument's settings.")
        for text in gather.record.conflicts
    ]


def _qc_input(gather: Gather, guessed: Guessed) -> QcInput:
    """The gather as the checks take it. Stations whose positions were guessed are known by their numbers."""
    record = gather.record
    table = gather.table
    traces = gather.traces() if record.dt else None
    if (
        traces is not None and gather.hits
    ):  # traces that are combined in another take its pick, as they show its waveform
        first = np.where(gather.picks.picked, np.arange(len(gather)), gather.hits.first)
        table = replace(table, time=table.time[first], sd=table.sd[first])
        traces = replace(traces, picks=Picks(*(values[first] for values in vars(gather.picks).values())))
    surface = None
    if gather.depths:
        surface = float(
            np.mean([borehole(gather.project, name).path[0, 2] for name in (record.tx_hole, record.rx_hole)])
        )
    elif max(table.tx[:, 2].max(), table.rx[:, 2].max()) <= 0:
        surface = 0.0
    if not record.dt:
        return QcInput(table, gather.sides, surface=surface)
    placed = gather.name not in guessed.separation
    timed = placed and gather.timing.source != "the first sample"
    tx, rx = (replace(side, made_up=gather.name in guessed.positions) for side in gather.sides)
    inputs = QcInput(table, (tx, rx), traces, gather.snr, placed, timed, surface)
    if traces is None or gather.units.radar or not record.shots:
        return inputs
    recorded = replace(traces, samples=gather.recorded, whole=traces.signal) if gather.hits else traces
    return replace(inputs, channels=gather.shots[1], recorded=recorded)


def _repeat_mismatches(inputs: dict[str, QcInput]) -> Iterator[Finding]:
    """Findings of repeated or reciprocal rays whose times disagree.

    Gathers of one kind of wave that have a true time zero are compared together, and each other only with itself.
    """
    comparable = [name for name in inputs if inputs[name].timed]
    groups = [[name for name in comparable if inputs[name].units.radar == radar] for radar in (True, False)]
    groups += [[name] for name in inputs if name not in comparable]
    for names in filter(None, groups):
        table = Table.join([inputs[name].table for name in names])
        owner = np.repeat(names, [len(inputs[name].table) for name in names])
        time_tolerance = [inputs[name].time_tolerance for name in names if inputs[name].traces]
        first, second, pairs = find_repeats(table, max(time_tolerance, default=None))
        for name in names:
            involved = (owner[first] == name) | (owner[second] == name)
            rows = np.unique([first[involved], second[involved]])
            traces = rows[owner[rows] == name] - np.argmax(owner == name)  # numbered within their own gather
            if len(traces):
                worst = inputs[name].units.format_time(np.abs(table.time[first] - table.time[second])[involved].max())
                problem = f"{involved.sum()} of {pairs} repeated or reciprocal pairs disagree, by up to {worst}"
                message = f"{name_traces(traces).capitalize()}: {problem}; check their picks, coupling and positions."
                yield replace(inputs[name].finding("repeat-mismatch", traces, message), gather=name)

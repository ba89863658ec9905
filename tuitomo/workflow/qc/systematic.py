"""QC's search for a gather's systematic errors, by a quick inversion of each panel that estimates them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from tuitomo.engine.anisotropy import certain_anisotropy
from tuitomo.engine.inversion.cokriging import edges_prior
from tuitomo.engine.inversion.core.iterate import Iterate
from tuitomo.engine.inversion.core.solver import invert_ground
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.engine.qc.inspection import in_panel
from tuitomo.engine.qc.qc_input import QcInput
from tuitomo.engine.survey_errors.estimates import outliers
from tuitomo.engine.survey_errors.terms import ErrorModel
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Ints, robust_sd
from tuitomo.survey.findings import ErrorKind, Finding, Severity, name_traces
from tuitomo.survey.grid import Grid, default_cell
from tuitomo.survey.plane import Plane, is_flat
from tuitomo.survey.progress import Notes, Progress
from tuitomo.survey.table import Table
from tuitomo.workflow.data.acquisition import acquisition_of
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.inversion.error_estimation import MIN_RAYS, errors_record
from tuitomo.workflow.results.survey_errors import statements

MAX_RAYS = 1500  # more would tell little more of the errors, and QC must be quick
# Sensors that spread less than this across their main direction, over their spread along it, lie on one line. There,
# times bend with distance by refraction, which would pass for a wrong time zero.
MIN_SENSOR_SPREAD_RATIO = 0.05
# The least RMS delay of an error in a gather of waveforms, in tenths of a period. A picker's own bias, which changes
# with the SNR, reaches about half of one. Time zero must be further off than the choice of onset explains.
MIN_DELAY_TOLERANCES = 0.75
MIN_TIME_ZERO_TOLERANCES = 2.5
MAX_OUTLYING_SHARE = 0.015  # of the picks: fewer outliers are usual, and get only a note
# The traces of these findings are left out, so that a fault is reported once.
EXPLAINED_CODES = ("air-wave", "implausible-velocity", "reversed-polarity")
# A contact in a hole also puts a fan out of step. These findings stand only if their typical residual, once the
# ground has been fitted to them too, is so many times that of the others.
SHIFT_CODES = ("time-shift", "depth-error")
MIN_SHIFT_RESIDUAL_RATIO = 2.0

CODES: dict[ErrorKind, str] = {
    "time-zero": "time-zero",
    "drift": "drift",
    "warm-up": "drift",
    "runaway": "drift",
    "depth": "hole-position",
    "stretch": "hole-position",
    "separation": "hole-position",
    "lean": "hole-position",
    "antenna": "angle-bias",
    "steep-rays": "angle-bias",
    "angle": "angle-bias",
    "fading": "late-picks",
    "statics": "statics",
    "outliers": "outliers",
}


def trusted_traces(panel: QcInput, findings: Sequence[Finding]) -> Ints:
    """The panel's traces that have a usable time which none of these findings doubts, numbered as in the gather."""
    explained = [trace for finding in findings if finding.code in EXPLAINED_CODES for trace in finding.traces]
    return np.setdiff1d(panel.in_gather(np.flatnonzero(panel.table.usable)), explained).astype(int)


def obstacle(rays: Table, findings: Sequence[Finding]) -> str | None:
    """Why the errors of these rays cannot be estimated, as a clause; None if they can."""
    if any(one.severity == "fail" and one.code.startswith("implausible") for one in findings):
        return "its velocities or positions are impossible"
    if any(one.severity == "fail" and one.code == "lost-picks" for one in findings):
        return "the picker was lost"
    if len(rays) < MIN_RAYS:
        return f"it has under {MIN_RAYS} sound times"
    sensors = np.concatenate([rays.tx, rays.rx])
    spread = np.linalg.svd(sensors - sensors.mean(axis=0), compute_uv=False)
    if spread[1] < MIN_SENSOR_SPREAD_RATIO * spread[0]:
        return "its sensors lie on one line"
    return None if is_flat(rays.tx, rays.rx) else "it lies in no one plane; an inversion will estimate them"


def check_systematic_errors(
    gather: Gather, panel: str, traces: Ints, tolerance: float, findings: list[Finding], progress: Progress
) -> list[Finding]:
    """The `findings`, less the shifts that the ground explains, and with the errors that these traces of a panel show.

    `tolerance` is a tenth of the period in seconds, or 0 for a table. Errors that a picker could cause are passed over.
    """
    shuffled = np.random.default_rng(0).permutation(traces)
    sample = np.sort(shuffled[:MAX_RAYS])
    problem, step = _inverted(gather, sample, progress)
    shifts = {one: np.isin(sample, one.traces) for one in findings if one.code in SHIFT_CODES}
    if shifts := {one: own for one, own in shifts.items() if own.any()}:
        assert step.errors
        residual = problem.times - step.times + step.errors.statics.sum(axis=0)[sample]
        limit = MIN_SHIFT_RESIDUAL_RATIO * robust_sd(residual - np.median(residual))
        findings = [one for one in findings if one not in shifts or robust_sd(residual[shifts[one]]) > limit]

        shifted = [trace for one in findings if one in shifts for trace in one.traces]
        shuffled = shuffled[~np.isin(shuffled, shifted)]
        if shifted and len(shuffled) >= MIN_RAYS:  # a fault is reported once, and not as a drift or a static too
            sample = np.sort(shuffled[:MAX_RAYS])
            problem, step = _inverted(gather, sample, progress)
    found = _findings(gather, problem, step, tolerance, len(sample) < len(shuffled))
    return findings + [in_panel(finding, panel) for finding in found]


def _inverted(gather: Gather, traces: Ints, progress: Progress) -> tuple[Problem, Iterate]:
    """The problem of these traces, and its last iteration by the default method."""
    rays = gather.table.select(traces)
    sensors = np.concatenate([rays.tx, rays.rx])
    plane = Plane.fit(sensors)
    points = plane.project(sensors)
    cell = default_cell(points, len(rays))
    section = Section(plane, Grid.around(points, cell, cell))

    model = ErrorModel(acquisition_of([gather]), traces, rays.time)
    known = certain_anisotropy(rays)
    anisotropy = Anisotropy.of(section.grid.shape, known.ratio, known.tilt) if known else None
    problem = section.problem(rays, None, Notes(progress), anisotropy)
    with threadpool_limits(1):
        problem = replace(problem, errors=model)
        for step in invert_ground(problem, Controls(), edges_prior(problem, None), Notes(progress)):  # noqa: B007
            progress.report("Estimating the survey's errors")
    return problem, step


def _findings(gather: Gather, problem: Problem, step: Iterate, tolerance: float, sampled: bool) -> Iterator[Finding]:
    """Yield a finding for each error, or set of rivals. `sampled` says that some sound traces were not inverted."""
    assert step.errors
    model = step.errors.model
    traces = model.rays
    residual = problem.ranked_residuals(step.times)

    for statement in statements(errors_record(step.errors, residual), gather.units):
        kind = statement.rivals[0].kind
        if kind != "outliers" and all(rival.delay < _least_delay(rival.kind, tolerance) for rival in statement.rivals):
            continue
        message = statement.in_qc
        severity: Severity = "warn"
        blamed = traces[:0]
        if kind == "outliers":
            blamed = traces[outliers(residual, model.short_time)]
            sample = f"Of {len(traces)} that were tried, " * sampled
            message = f"{sample}{statement.problem}; review {name_traces(blamed)}."
            severity = "warn" if len(blamed) > MAX_OUTLYING_SHARE * len(traces) else "note"
        yield Finding(CODES[kind], message, tuple(blamed.tolist()), severity=severity)


def _least_delay(kind: ErrorKind, tolerance: float) -> float:
    """The RMS delay below which an error of this kind may be the picker's own."""
    return tolerance * (MIN_TIME_ZERO_TOLERANCES if kind == "time-zero" else MIN_DELAY_TOLERANCES)

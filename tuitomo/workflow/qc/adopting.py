"""Adopting the errors that a run estimated as corrections of its gathers. Picks and holes stay as they were stored."""

import re
from typing import Annotated, Any, get_args

import numpy as np
from msgspec.structs import replace

from tuitomo.engine.survey_errors.acquisition import Acquisition
from tuitomo.engine.survey_errors.shapes import ANGLE_POLYNOMIALS, clock_shapes
from tuitomo.store.records import CorrectionRecord, EstimateRecord, Point, SurveyErrorsRecord
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.findings import CLOCK_ERRORS, HOLE_ERRORS, ErrorKind
from tuitomo.survey.stations import Stations
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.acquisition import acquisition_of
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.results.runs import Run
from tuitomo.workflow.results.survey_errors import owner_name, problem_of, statements

NOT_ADOPTABLE = ("fading", "outliers")  # these belong to single picks, which are better picked again
CURVE_STEPS = np.linspace(0, 1, 101)  # through a clock's run, at which an uneven drift is stored

Chosen = list[tuple[EstimateRecord, float]]  # estimates, each with the share of it that is adopted


class AdoptSettings(Settings, frozen=True, kw_only=True):
    """Which of a run's estimates become corrections."""

    only: Annotated[
        str | None, about("such as 'time-zero lean:B'; else each that is certain, and of one kind", "KIND[:OF]")
    ] = None


def adopt(run: Run, settings: AdoptSettings) -> list[str]:
    """Add the run's estimates to the corrections of its gathers, and return what was adopted, as clauses.

    The run is then stale. Naming one of several rivals gives the whole error to that one.
    """
    errors = run.record.errors
    if errors is None:
        raise InputError(
            f"{run.name} has no estimates of the survey's errors", "Invert by the default method, on curved rays"
        )
    project = run.project
    with project.editing:
        if run.stale:
            raise InputError(f"{run.name} is stale, so its estimates may not hold", "Invert again")
        gathers = [Gather.of(project, name) for name in run.record.gathers]
        if off := [gather.name for gather in gathers if gather.record.corrections.off]:
            raise InputError(f"The corrections of {off[0]} are switched off", "Switch them on, and invert again")
        groups = _chosen_groups(run, errors, settings.only)
        chosen = [pair for group in groups for pair in _with_shares(group)]

        acquisition = acquisition_of(gathers)
        statics = run.arrays["statics"] * any(one.kind == "statics" for one, _ in chosen)
        records = {}
        traces = slice(0, 0)
        first_clock = 0
        for gather in gathers:
            traces = slice(traces.stop, traces.stop + len(gather))
            corrections = _with_times(gather, acquisition, first_clock, chosen)
            corrections = _with_moves(corrections, gather, _moves(acquisition, chosen)[:, traces])
            corrections = with_statics(corrections, gather, statics[:, traces])
            records[gather.name] = replace(gather.record, corrections=corrections)
            first_clock += len(gather.timings)
        project.commit(f"Adopt the estimates of {run.name}", gathers=records)
    return [problem_of(errors, group, run.units) for group in groups]


def _chosen_groups(run: Run, errors: SurveyErrorsRecord, only: str | None) -> list[list[EstimateRecord]]:
    """For each error that is to be adopted, those of its rivals that it is given to."""
    found = [one for one in statements(errors, run.units) if one.rivals[0].kind not in NOT_ADOPTABLE]
    if not found:
        raise InputError(f"{run.name} found no error that could be adopted")
    choices = [one for statement in found for one in statement.rivals if one.kind not in NOT_ADOPTABLE]
    listed = ", ".join(f"{one.kind}:{owner_name(errors, one)}".rstrip(":") for one in choices)
    if not (only and only.strip()):
        if groups := [statement.rivals for statement in found if statement.is_certain and not statement.is_ambiguous]:
            return groups
        raise InputError(f"{run.name} is sure of no one error", f"If you know which it is, name one of {listed}")

    named = []
    for word in re.split(rf"[,\s]+(?=(?:{'|'.join(get_args(ErrorKind))})\b)", only.strip()):  # a name may hold blanks
        kind, _, owner = word.partition(":")
        matches = [one for one in choices if one.kind == kind and owner in ("", owner_name(errors, one))]
        if not matches:
            raise InputError(f"{run.name} has no estimate '{word}' to adopt", f"It has {listed}")
        named += matches
    return list(filter(None, ([one for one in statement.rivals if one in named] for statement in found)))


def _with_shares(rivals: list[EstimateRecord]) -> Chosen:
    """Rivals share their error by their probabilities, given that it is one of them."""
    total = min(sum(one.probability for one in rivals), 1)
    return [(one, one.probability / total) for one in rivals]


def _with_times(gather: Gather, acquisition: Acquisition, first_clock: int, chosen: Chosen) -> CorrectionRecord:
    """The gather's corrections, with the chosen errors of its clocks and with angle added."""
    adopted = gather.corrections.adopted
    curves = np.zeros((len(gather.timings), len(CURVE_STEPS)))
    for curve, earlier in zip(curves, adopted.delays, strict=False):
        curve += np.interp(CURVE_STEPS, np.linspace(0, 1, len(earlier)), earlier)
    angle = np.array(adopted.angle or np.zeros(4), float)

    for estimate, share in chosen:
        unknowns = share * np.array(estimate.unknowns)
        if estimate.kind in ANGLE_POLYNOMIALS:
            angle += ANGLE_POLYNOMIALS[estimate.kind] @ unknowns
        elif estimate.kind in CLOCK_ERRORS and 0 <= estimate.owner - first_clock < len(curves):
            pinned = bool(acquisition.clocks[estimate.owner].air_shots)
            curves[estimate.owner - first_clock] += clock_shapes(estimate.kind, CURVE_STEPS, pinned) @ unknowns

    delays = [_fewest_points(curve) for curve in curves] if curves.any() else []
    adopted = replace(adopted, delays=delays, angle=tuple(angle.tolist()) if angle.any() else None)
    return replace(gather.corrections, adopted=adopted)


def _fewest_points(curve: Floats) -> list[float]:
    """The curve as a list, which for a straight one has only its ends."""
    straight = np.abs(np.diff(curve, 2)).max() <= 1e-9 * np.abs(curve).max()
    return list((curve[[0, -1]] if straight else curve).tolist())


def _moves(acquisition: Acquisition, chosen: Chosen) -> Floats:
    """The (2, traces, 3) vectors by which the chosen errors move each source and receiver."""
    moves = np.zeros(acquisition.ends.shape)
    for estimate, share in chosen:
        if estimate.kind in HOLE_ERRORS:
            inside = acquisition.hole == estimate.owner
            vector = share * np.array(estimate.unknowns)
            moves[inside] += acquisition.holes[estimate.owner].moves(estimate.kind, vector, acquisition.ends[inside])
    return moves


def _with_moves(corrections: CorrectionRecord, gather: Gather, moves: Floats) -> CorrectionRecord:
    """The corrections, with these moves added, which are by side and by trace of the gather."""
    adopted = corrections.adopted
    for name, side, move in zip(("tx_moves", "rx_moves"), gather.sides, moves, strict=True):
        if move.any():
            earlier: list[tuple[float, Point]] = getattr(adopted, name)
            total = (move + side.spread_vectors(dict(earlier))).round(6)
            adopted = replace(adopted, **{name: [(at, tuple(by)) for at, by in _by_station(side, total)]})
    return replace(corrections, adopted=adopted)


def with_statics(corrections: CorrectionRecord, gather: Gather, statics: Floats) -> CorrectionRecord:
    """The corrections, with these statics added, which are in seconds, by side and by trace of the gather."""
    for name, side, static in zip(("tx_shifts", "rx_shifts"), gather.sides, statics, strict=True):
        if static.any():
            total = static + side.spread(dict(getattr(corrections, name)))
            corrections = replace(corrections, **{name: _by_station(side, total)})
    return corrections


def _by_station(side: Stations, values: Floats) -> list[tuple[float, Any]]:
    """Each station's label, and the mean over its traces of values that are by trace."""
    labels = side.labels.round(6).tolist()
    return [(label, values[group].mean(axis=0).tolist()) for label, group in zip(labels, side.groups, strict=True)]

"""A survey's estimated errors in words and as named values. Commands, screens, QC and the report all use these."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tuitomo.engine.survey_errors.shapes import angle_powers
from tuitomo.store.records import EstimateRecord, SurveyErrorsRecord
from tuitomo.survey.arrays import Floats
from tuitomo.survey.findings import CLOCK_ERRORS, HOLE_ERRORS, ErrorKind
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import SENSOR_SHIFTS, SURVEY_DELAYS, Tomogram
from tuitomo.survey.units import SECONDS, Units

NOUNS: dict[ErrorKind, str] = {
    "time-zero": "time zero",
    "drift": "drift",
    "warm-up": "a warm-up",
    "runaway": "a runaway of time zero",
    "depth": "a depth error",
    "stretch": "a stretch",
    "separation": "a shift",
    "lean": "a lean",
    "antenna": "the antennas' length",
    "steep-rays": "a lead of steep rays",
    "angle": "a delay with angle",
    "fading": "late picks of weak traces",
    "statics": "station statics",
    "outliers": "outlying picks",
}
# What would measure each error, and so tell it from its rivals.
REMEDIES: dict[ErrorKind, str] = {
    "time-zero": "take or check the air shots",
    "drift": "take or check the air shots",
    "warm-up": "let the radar warm up, and shoot the first fans again",
    "runaway": "check the batteries, and shoot the last fans again",
    "depth": "check the depth marks",
    "stretch": "check the depth wheel",
    "separation": "measure between the collars",
    "lean": "survey the holes",
    "antenna": "an inversion allows for that",
    "steep-rays": "prune the steepest rays",
    "angle": "test for anisotropy",
    "fading": "review the weak picks",
    "statics": "check the triggers and the coupling",
    "outliers": "review those picks",
}
SEISMIC_TIMING_REMEDY = "check the trigger"
# The units of the sizes that are no times, with how many make one SI unit.
SIZE_UNITS = {
    "depth": ("m", 1.0),
    "separation": ("m", 1.0),
    "stretch": ("%", 100.0),
    "lean": ("°", 180 / np.pi),
    "outliers": ("picks", 1.0),
}


@dataclass(frozen=True)
class Statement:
    """One error that was found, or several `rivals` that the times cannot tell apart, from the likeliest on."""

    rivals: list[EstimateRecord]
    problem: str  # a clause, such as 'time zero is 3.4 ± 0.5 ns late'
    remedy: str  # likewise, such as 'survey the holes'

    @property
    def is_ambiguous(self) -> bool:
        """Whether errors of different kinds explain the times alike."""
        return len({rival.kind for rival in self.rivals}) > 1

    @property
    def is_certain(self) -> bool:
        """Whether one of the rivals is almost surely present, and not merely likely."""
        return self.rivals[0].certain

    @property
    def contradicts(self) -> bool:
        """Whether a measurement rules out every one of the rivals, so that none was corrected."""
        return all(rival.measured for rival in self.rivals)

    @property
    def in_run(self) -> str:
        """The sentence for an inversion, which has allowed for the error."""
        if self.contradicts:
            return f"{self.in_qc} Nothing was corrected for it, and the interval allows for it."
        if self.is_ambiguous:
            return f"{self._opening}: {self.remedy}. The interval allows for each."
        if self.rivals[0].kind == "outliers":
            return f"{self._opening}; weighted down."
        return f"{self._opening}; {'corrected' if self.is_certain else 'corrected in part'}."

    @property
    def in_qc(self) -> str:
        """The sentence for QC, which says what to do in the field."""
        return f"{self._opening}; {self.remedy}."

    @property
    def _opening(self) -> str:
        if self.contradicts:
            measurement = "air shots" if self.rivals[0].kind in CLOCK_ERRORS else "deviation survey"
            return f"The times {'' if self.is_certain else 'may '}contradict the {measurement}: by them, {self.problem}"
        if not self.is_certain:
            return f"Likely, but not certain: {self.problem}"
        return f"{self.problem[0].upper()}{self.problem[1:]}"


def statements(errors: SurveyErrorsRecord, units: Units) -> list[Statement]:
    """What is to be said of the errors that were found, from the one that changes the times most."""
    found = []
    for group in sorted({one.group for one in errors.estimates} - {0}):
        rivals = sorted((one for one in errors.estimates if one.group == group), key=lambda one: -one.probability)
        remedies = dict.fromkeys(_remedy(one.kind, units) for one in rivals)
        found.append(Statement(rivals, problem_of(errors, rivals, units), ", or ".join(remedies)))
    return sorted(found, key=lambda one: (one.rivals[0].kind == "outliers", -one.rivals[0].delay))


def _remedy(kind: ErrorKind, units: Units) -> str:
    return SEISMIC_TIMING_REMEDY if kind in CLOCK_ERRORS and not units.radar else REMEDIES[kind]


def owner_name(errors: SurveyErrorsRecord, estimate: EstimateRecord) -> str:
    """The name of the gather or the hole that has this error; empty for an error of the whole survey."""
    if estimate.kind in HOLE_ERRORS:
        return errors.holes[estimate.owner].name
    return errors.clocks[estimate.owner] if estimate.kind in CLOCK_ERRORS else ""


def problem_of(errors: SurveyErrorsRecord, rivals: list[EstimateRecord], units: Units) -> str:
    """One error and its rivals as a clause. Those of one kind are stated as the likeliest, with its alternatives."""
    by_kind = {one.kind: [other for other in rivals if other.kind == one.kind] for one in rivals}
    if len(by_kind) == 1:
        others = _joined([owner_name(errors, one) for one in rivals[1:]], "or")
        noun = "hole " * (rivals[0].kind in HOLE_ERRORS)
        return _clause(errors, rivals[0], units) + (f", unless the error is in {noun}{others}" if others else "")

    choices = []
    for kind, alike in by_kind.items():
        owners = _joined([owner_name(errors, one) for one in alike], "or")
        of = (
            f" of hole {owners}" if kind in HOLE_ERRORS else f" of {owners}" * (len(errors.clocks) > 1 and bool(owners))
        )
        choices.append(f"{NOUNS[kind]}{of} ({amount(alike[0], units, with_sd=False)})")
    return f"{_joined(choices, 'and')} cannot be told apart"


def _joined(words: Iterable[str], conjunction: str) -> str:
    *first, last = list(filter(None, words)) or [""]
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def amount(estimate: EstimateRecord, units: Units, with_sd: bool = True) -> str:
    """The size of an error without its sign, to the figures that its sd allows: '3.4 ± 0.5 ns'."""
    unit, scale = SIZE_UNITS.get(estimate.kind, (units.time, 1 / units.seconds))
    size = abs(estimate.size) * scale
    sd = estimate.sd * scale
    digits = int(np.clip(-np.floor(np.log10(max(sd / 2, size / 100) if sd else size / 10 or 1)), 0, 6))
    spread = f" ± {max(sd, 10.0**-digits):.{digits}f}" if with_sd and sd else ""
    return f"{size:.{digits}f}{spread}{'' if unit == '°' else ' '}{unit}"


def _clause(errors: SurveyErrorsRecord, estimate: EstimateRecord, units: Units) -> str:
    size = amount(estimate, units)
    name = owner_name(errors, estimate)
    of = f" of {name}" if len(errors.clocks) > 1 else ""
    late = "late" if estimate.size > 0 else "early"
    way = "away from the other" if estimate.size > 0 else "toward the other"
    if estimate.azimuth is not None:
        way = f"toward azimuth {estimate.azimuth:.0f}°"
    clauses: dict[ErrorKind, str] = {
        "time-zero": f"time zero{of} is {size} {late}",
        "drift": f"time zero{of} drifts {size} {'later' if estimate.size > 0 else 'earlier'} through the survey",
        "warm-up": f"time zero{of} starts {size} {late}, and settles in the first fans",
        "runaway": f"time zero{of} runs away in the last fans, to {size} {late}",
        "depth": f"the stations in hole {name} are {size} {'deeper' if estimate.size > 0 else 'higher'} than stated",
        "stretch": f"depths in hole {name} are {size} {'more' if estimate.size > 0 else 'less'} than stated",
        "separation": f"hole {name} stands {size} from its stated place, {way}",
        "lean": f"hole {name} leans {size} {way}",
        "antenna": f"the antennas' length makes the steepest rays {size} {late}",
        "steep-rays": f"the steepest rays are {size} {late}" + ", as with long antennas" * (estimate.size < 0),
        "angle": f"oblique rays are up to {size} {late}, which may be anisotropy",
        "fading": f"the least certain picks are {size} {late}, as those of weak traces may be",
        "statics": f"the stations have delays of their own, of {size} RMS",
        "outliers": f"{estimate.size:.0f} picks lie far from the rest, as blunders or skipped cycles do",
    }
    return clauses[estimate.kind]


def sensor_shifts(errors: SurveyErrorsRecord, points: Floats) -> Floats:
    """The (n, 3) vectors from these stated positions to the estimated ones, each as in the hole that is nearest."""
    stated = np.array([hole.stated for hole in errors.holes])  # (holes, top or toe, 3)
    shifts = np.array([hole.estimated for hole in errors.holes]) - stated
    lines = stated[:, 1] - stated[:, 0]
    from_tops = points[:, None] - stated[:, 0]
    shares = (np.sum(from_tops * lines, axis=2) / np.maximum(np.sum(lines**2, axis=1), 1e-300))[..., None]
    nearest = np.argmin(np.linalg.norm(from_tops - shares * lines, axis=2), axis=1)
    return np.asarray((shifts[:, 0] + shares * (shifts[:, 1] - shifts[:, 0]))[np.arange(len(points)), nearest])


def _angle_terms(rays: Table) -> Floats:
    return np.column_stack([np.ones(len(rays)), angle_powers(rays.tx, rays.rx)[:, :2]])


def carried_errors(errors: SurveyErrorsRecord, model: Tomogram, rays: Table, delays: Floats) -> dict[str, Floats]:
    """The maps that let an exported model give the survey's own times, in which these `rays` had these `delays`.

    They hold the holes' shifts, and as much of the other errors as depends on a ray's angle alone.
    """
    maps = dict[str, Floats]()
    corrected = {one.kind for one in errors.estimates if one.group and not one.measured} - {"statics", "outliers"}
    if corrected & set(HOLE_ERRORS):
        shifts = sensor_shifts(errors, model.plane.place(model.grid.centres)).round(6)
        maps |= {name: part.reshape(model.grid.shape) for name, part in zip(SENSOR_SHIFTS, shifts.T, strict=True)}
    if corrected - set(HOLE_ERRORS):
        left = delays - carried_delays(replace(model, extras=maps), rays)
        terms = np.linalg.lstsq(_angle_terms(rays), left)[0].round(15)
        maps |= {name: np.full(model.grid.shape, term) for name, term in zip(SURVEY_DELAYS, terms, strict=True)}
    return maps


def carried_delays(model: Tomogram, rays: Table) -> Floats:
    """The seconds that a model's `carried_errors` add to each of these rays' times, as its inversion reckoned them."""
    shifts = np.column_stack([np.ravel(model.extras.get(name, 0 * model.velocity)) for name in SENSOR_SHIFTS])
    tx_shift, rx_shift = (shifts[model.grid.cell_of(model.plane.project(end))] for end in (rays.tx, rays.rx))
    distance = np.maximum(rays.distance, 1e-300)
    lengthening = np.sum((rx_shift - tx_shift) * (rays.rx - rays.tx), axis=1) / distance
    terms = [np.mean(model.extras.get(name, 0.0)) for name in SURVEY_DELAYS]
    return np.asarray(np.median(rays.time / distance) * lengthening + _angle_terms(rays) @ terms)


def describe_errors(errors: SurveyErrorsRecord, units: Units) -> dict[str, Any]:
    """The errors that were found, and the holes' estimated positions. Times are in the files' unit."""
    found = []
    for statement in statements(errors, units):
        rivals = []
        for one in statement.rivals:
            unit, scale = SIZE_UNITS.get(one.kind, (units.time_unit, 1 / SECONDS[units.time_unit]))
            rivals.append(
                {"kind": one.kind, "of": owner_name(errors, one), "probability": one.probability}
                | {"size": one.size * scale, "sd": one.sd * scale, "unit": unit.replace("°", "deg")}
            )
        found.append({"message": statement.in_run, "certain": statement.is_certain, **rivals[0], "rivals": rivals[1:]})
    holes = {hole.name: {"stated": hole.stated, "estimated": hole.estimated} for hole in errors.holes}
    return {"survey_errors": found, "holes": holes}

"""How a survey was shot, as far as that bears on its systematic errors."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tuitomo.engine.survey_errors.holes import Hole
from tuitomo.survey.arrays import Floats, Ints


@dataclass(frozen=True)
class Clock:
    """One run of traces with a time zero of its own: a gather, or one part of a merged gather."""

    name: str
    air_shots: int = 0  # one measures time zero, and a second one its drift
    sd: float = 0.0  # of the time zero that they give, in seconds
    unknown: bool = False  # nothing gives its time zero, which is taken to be the first sample


@dataclass(frozen=True)
class Acquisition:
    """Arrays have a value for each trace, or the shape (2, traces) for the source's side and then the receiver's."""

    ends: Floats  # (2, traces, 3): the stated positions in metres
    station: Ints  # (2, traces), numbered from 0 on each side
    hole: Ints  # (2, traces), into `holes`; -1 for a sensor that is in none
    holes: list[Hole]
    clock: Ints  # into `clocks`
    clocks: list[Clock]
    elapsed: Floats  # from 0 to 1 through the clock's run
    fading: Floats  # seconds: the scale of the delay that a weak signal gives each pick; 0 where that is not known
    radar: bool
    period: float | None = None  # of the waves, in seconds, if the traces have waveforms
    antenna_length: float | None = None  # in metres, if the instrument states it
    given_sds: Mapping[str, float] = field(default_factory=dict)  # the user's priors by kind of error, in SI
    unweighed: tuple[str, ...] = ()  # kinds that the model could mimic, so that they are never corrected

"""The period of a survey's waves, for the methods that allow for their length."""

from collections.abc import Sequence

import numpy as np

from tuitomo.survey.errors import InputError
from tuitomo.workflow.data.gather import Gather


def known_period(gathers: Sequence[Gather]) -> float | None:
    """The median period in seconds: of the waveforms, or of a table's stated frequency. None if one has neither."""
    periods = [
        gather.traces().period * gather.dt if gather.record.dt else 1 / (gather.record.frequency or np.nan)
        for gather in gathers
    ]
    return float(np.median(periods)) if np.isfinite(periods).all() else None


def needed_period(gathers: Sequence[Gather], what: str) -> float:
    """The `known_period`. If there is none, the error says that `what` needs it."""
    if period := known_period(gathers):
        return period
    raise InputError(
        f"{what} the frequency, and a table of times has none", "Give it with `tuitomo gather --frequency`"
    )

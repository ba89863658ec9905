"""The findings of quality control (QC) on an acquisition: their codes, their order and the overall verdict."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tuitomo.survey.arrays import Ints

# The systematic errors that an inversion estimates; see docs/survey-errors.md.
ErrorKind = Literal[
    "time-zero",
    "drift",
    "warm-up",
    "runaway",
    "depth",
    "stretch",
    "separation",
    "lean",
    "antenna",
    "steep-rays",
    "angle",
    "fading",
    "statics",
    "outliers",
]
CLOCK_ERRORS = ("time-zero", "drift", "warm-up", "runaway")
HOLE_ERRORS = ("depth", "stretch", "separation", "lean")
LIKE_ANISOTROPY = ("time-zero", "depth", "separation", "antenna", "steep-rays", "angle")  # between two holes
Severity = Literal["note", "warn", "fail"]  # a note is no fault, and leaves the verdict alone
Verdict = Literal["pass", "warn", "fail"]
# In order of the harm that each does to a tomogram.
CODES = (
    "lost-picks",
    "implausible-position",
    "implausible-velocity",
    "swapped-ends",
    "header-conflict",
    "time-zero",
    "depth-error",
    "hole-position",
    "time-shift",
    "truncated-window",
    "bad-air-shot",
    "drift",
    "repeat-mismatch",
    "missing-station",
    "reversed-polarity",
    "dead",
    "low-snr",
    "muted",
    "mains-hum",
    "ringing",
    "tube-wave",
    "air-wave",
    "angle-bias",
    "late-picks",
    "statics",
    "outliers",
    "clipped",
    "anisotropy",
)


@dataclass(frozen=True)
class Finding:
    """One thing that QC noticed in a gather. `code` is one of `CODES`, and `message` explains it to the user.

    `traces` count from 0 in the named `gather`. `stations` are names such as 'Tx 6.3 m'.
    """

    code: str
    message: str
    traces: tuple[int, ...] = ()
    stations: tuple[str, ...] = ()
    severity: Severity = "warn"
    gather: str = ""


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    """Sort findings: failures first, then in the order of `CODES`, then those with the most traces."""
    return sorted(findings, key=lambda found: (found.severity != "fail", CODES.index(found.code), -len(found.traces)))


def verdict_of(findings: Iterable[Finding]) -> Verdict:
    """The worst severity among the findings, or "pass" if there are only notes or none."""
    severities = {finding.severity for finding in findings}
    return "fail" if "fail" in severities else "warn" if "warn" in severities else "pass"


def name_traces(traces: Ints | tuple[int, ...], most: int = 4) -> str:
    """Describe trace indices (from 0) to a user, who counts from 1: 'traces 3, 7-9 and 12 more'.

    Up to `most` runs of consecutive traces are listed, and the other traces are counted.
    """
    numbers = np.unique(traces) + 1
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1) if len(numbers) else []
    words = ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs[:most])
    rest = sum(len(run) for run in runs[most:])
    noun = "traces" if len(numbers) > 1 else "trace"
    return f"{noun} {words} and {rest} more" if rest else f"{noun} {words}"

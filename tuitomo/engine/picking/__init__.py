"""Automatic first-arrival (first-break) pickers, and the ranking of doubtful picks.

Every picker takes `traces.Traces` and returns `traces.Arrivals`. The pickers are in `auto` (the
default), `aic_cwt`, `xcorr` and `rms`; the other modules hold their parts. docs/pickers.md describes them.

Lengths are fractions of the gather's dominant period, so no threshold depends on the instrument. Where
a constant's comment gives no source or derivation, its value was chosen by trial, and the comment
says what it trades off.
"""

__all__: list[str] = []

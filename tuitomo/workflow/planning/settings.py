"""The settings of a plan."""

from typing import Annotated

from tuitomo.workflow.common.settings import Settings, about


class PlanSettings(Settings, frozen=True, kw_only=True):
    """A survey that is yet to be shot, and the ground that is expected. Of a shot gather, only the last three count."""

    separation: Annotated[float | None, about("between two vertical holes", "METRES", low=1e-3, high=1e4)] = None
    tx_hole: Annotated[str | None, about("in its place: a .xyz file, or a project's hole", "FILE")] = None
    rx_hole: Annotated[str | None, about("the receiver's hole, likewise", "FILE")] = None
    top: Annotated[float, about("depth of the first station", "METRES", low=0, high=1e4)] = 1
    bottom: Annotated[float | None, about("depth of the last; else the holes' end", "METRES", low=1e-3, high=1e4)] = (
        None
    )
    step: Annotated[float | None, about("between stations; else a quarter of a wavelength", "METRES", low=1e-4)] = None
    tx_step: Annotated[float | None, about("between transmitters; else the same", "METRES", low=1e-4)] = None
    velocity: Annotated[
        float, about("of the ground: m/ns for radar, m/s for seismic", "VELOCITY", low=0.01, high=1e4)
    ] = 0.1
    frequency: Annotated[
        float | None, about("in the ground; else 100 MHz for radar, or 1000 Hz", "FREQUENCY", low=1e-2, high=1e7)
    ] = None
    attenuation: Annotated[
        float | None, about("of the ground; else as for 5 mS/m, or for a Q of 20", "NP/M", low=0, high=100)
    ] = None
    dynamic_range: Annotated[float, about("the signal over the noise at 1 m", "DB", low=20, high=200)] = 100
    contrast: Annotated[float, about("the sd of the ground's velocity", "PERCENT", low=0.1, high=50)] = 10
    correlation_length: Annotated[
        float | None, about("of the beds, horizontally; else the holes' separation", "METRES", low=1e-3)
    ] = None
    fans: Annotated[int, about("for a gather that has been shot: how many more to name", "N", low=1, high=20)] = 3

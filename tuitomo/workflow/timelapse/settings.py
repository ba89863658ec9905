"""What a user may set of a time-lapse inversion."""

from typing import Annotated, Literal

from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.timelapse.differences import Measure


class TimeLapseSettings(Settings, frozen=True, kw_only=True):
    """The scheme of a time-lapse inversion, and how the surveys are compared. See docs/timelapse.md."""

    scheme: Annotated[
        Literal["fixed", "retraced", "joint", "subtract"],
        about("differences on the baseline's rays, or on new ones; both surveys together; or two tomograms"),
    ] = "retraced"
    differences: Annotated[Measure, about("from correlating the traces, or from picks; auto correlates if it can")] = (
        "auto"
    )
    tolerance: Annotated[
        float | None, about("between the two ends of a pair; else a fifth of a step", "METRES", low=1e-6)
    ] = None
    zone: Annotated[
        str | None, about("where change is possible, in the section's x and z", "LEFT:RIGHT:BOTTOM:TOP")
    ] = None
    survey_errors: Annotated[
        Literal["estimate", "off"], about("a repeat's drift and errors of depth, found with the change")
    ] = "estimate"
    velocity_only: Annotated[bool, about("leave out the attenuation")] = False
    seed: Annotated[int, about("of the probes that weigh the fit", "N", low=0)] = 0
    threads: Annotated[int | None, about("threads to use; all cores if not given", "N", low=1, high=1024)] = None

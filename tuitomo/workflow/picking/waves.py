"""The P and the S wave of one recording. Each is a gather, with its own picks, on the same waveforms and geometry."""

import numpy as np
from msgspec.structs import replace

from tuitomo.store.project import Project
from tuitomo.store.records import CorrectionRecord, PruneRecord, SteeringRecord, Wave
from tuitomo.survey.arrays import Array
from tuitomo.survey.errors import InputError
from tuitomo.workflow.data.gather import Gather, other_wave
from tuitomo.workflow.data.names import free_name

SHEAR_SUFFIX = "-S"


def wave_name(name: str, wave: Wave) -> str:
    """What the gather of this wave is called, for a recording of this name."""
    return name + SHEAR_SUFFIX if wave == "s" else name


def gather_of_wave(project: Project, name: str, wave: Wave) -> str:
    """Return the name of the gather that holds this wave of the same recording. One that is not there is added."""
    gather = Gather.of(project, name)
    if gather.record.wave == wave:
        return name
    if twin := other_wave(project, name):
        return twin
    if gather.units.radar or not gather.record.dt:
        raise InputError(f"{name} holds no seismic waveforms, so it has only one wave")
    twin = free_name(project, wave_name(name.removesuffix(SHEAR_SUFFIX), wave))
    own = {"steering": SteeringRecord(), "prune": PruneRecord(), "corrections": CorrectionRecord(), "component": 0}
    project.commit(
        f"Add {twin}, the {wave.upper()} wave of {name}", gathers={twin: replace(gather.record, wave=wave, **own)}
    )
    return twin


def check_component(component: int | None, numbers: Array | None) -> None:
    """Refuse a component, from 1, that receivers whose traces have these `numbers` lack."""
    count = 1 if numbers is None else int(numbers.max()) + 1
    if (component or 0) > count:
        raise InputError(f"There is no component {component}, as a receiver has {count}", "Check --components")


def describe_hits(gather: Gather) -> str:
    """Say in a sentence or two how the traces of a gather that has repeated hits or components are combined."""
    assert gather.hits
    rays = gather.hits.rays
    hits, components = np.max([ray.shape for ray in rays], axis=0)
    shear = gather.record.wave == "s"
    opposite = gather.combined.blows is not None

    steps = []
    if opposite:
        steps.append("opposite blows are " + ("subtracted for S" if shear else "added for P"))
    elif hits > 1:
        steps.append(f"up to {hits} hits are stacked")
    if components > 1:
        chosen = gather.record.component
        steps.append(
            f"component {chosen} of {components} is taken"
            if chosen
            else f"{components} components are rotated to the wave"
        )
    hint = " --wave s picks the S wave." if opposite and not shear else ""
    return f"{len(gather)} traces make {len(rays)} rays: {', and '.join(steps)}.{hint}"

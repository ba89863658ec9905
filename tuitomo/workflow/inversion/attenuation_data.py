"""Attenuation or conductivity as the subject of an inversion: data from amplitudes, on rays that are held."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from msgspec import structs

from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.log import Log
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Property, Quantity
from tuitomo.survey.units import AIR_VELOCITY, SOUND_IN_AIR
from tuitomo.workflow.attenuation.amplitudes import Amplitudes
from tuitomo.workflow.attenuation.q_analysis import QAnalysis
from tuitomo.workflow.attenuation.rays import run_for
from tuitomo.workflow.attenuation.settings import record_of
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.results.runs import inputs_of

if TYPE_CHECKING:
    from tuitomo.engine.inversion.problem import Problem

NONE = 1e-9  # of the typical loss: that of air, as the methods need a positive one


@dataclass(frozen=True)
class AttenuationData(InversionInput):
    """The layout's times are each ray's integral of the property. `settings` name the rays that `velocity` made."""

    imaged: Property
    settings: InvertSettings
    velocity: Floats
    frequency: float
    inputs_digest: str

    @property
    def quantity(self) -> Quantity:
        return Quantity.of(self.imaged, self.layout.traces.time_unit)

    @property
    def digest(self) -> str:
        return self.inputs_digest

    def problem(self, threads: int | None, progress: Progress, constrained: bool = True) -> "Problem":
        """For conductivity, with a ratio of 1 and no weight for the velocity: see `Conduction`."""
        from tuitomo.engine.inversion.problem import Constraints  # numba and scipy are slow to import

        section = self.layout.section
        known = self.layout.known
        air = self.layout.air.ravel()
        rays = self.rays
        problem = section.problem(rays, threads, progress)
        least = NONE * float(np.median(rays.time / rays.distance))
        cells = section.grid.cell_of(known.places)
        values = np.maximum(known.values, least)
        wanted = ~air[cells] & constrained
        constraints = Constraints(
            cells[wanted], values[wanted], (known.sd / values)[wanted], np.where(air, least, np.nan)
        )
        return replace(
            problem, constraints=constraints, frozen=problem.rays(1 / self.velocity, self.settings.secondary).matrix
        )


def rays_choice(gather: Gather, settings: InvertSettings) -> str:
    """For amplitudes: `auto`, `straight` or a run."""
    return "straight" if settings.rays == "straight" else settings.rays_of or record_of(gather).paths


def inversion_input(
    project: Project, names: Sequence[str], settings: InvertSettings, progress: Progress
) -> InversionInput:
    timed = InversionInput.of(project, names, settings.cell, progress, settings.dimensions)
    if settings.property == "velocity":
        return timed
    first = timed.gathers[0]
    layout = timed.layout
    choice = rays_choice(first, settings)
    run = run_for(first, choice)
    cell = settings.cell
    if run and not cell and run.subjects == timed.names and (cell := run.record.settings.get("cell")):
        layout = (timed := InversionInput.of(project, names, cell, Progress(), settings.dimensions)).layout
    if choice == "auto" and not run:
        progress.warn(f"{first.name} has no velocity run, so its rays are straight and its velocity is uniform.")
    if run and run.stale:
        progress.warn(
            f"The rays are those of {run.name}, which is stale. Invert for velocity, and give that as --rays-of."
        )
    uniform = np.where(layout.air, AIR_VELOCITY if timed.units.radar else SOUND_IN_AIR, timed.rays.apparent_velocity)
    velocity = timed.velocity_of(run.name) if run else uniform

    progress.report("Measuring the amplitudes")
    measured = [Amplitudes(gather, progress, run.name if run else "straight") for gather in timed.gathers]
    data = np.concatenate(
        [_integrals(one, settings.property, float(np.median(velocity)), progress) for one in measured]
    )
    used = layout.used & np.isfinite(data)
    if not used.any() or np.median(data[used]) <= 0:
        by_centroid = settings.property == "attenuation" and record_of(first).reduction == "centroid"
        remedy = "Look at the fit on the amplitudes screen" + ", or give --reduction ratio" * by_centroid
        raise InputError(f"The amplitudes show no {settings.property}: half the rays have none, or less", remedy)
    traces = replace(layout.traces, time=data, sd=np.concatenate([one.tau_sd for one in measured]))
    logs = (
        layout.attenuations
        if settings.property == "attenuation"
        else Log(np.zeros((0, velocity.ndim)), np.zeros(0), np.zeros(0))
    )
    return AttenuationData(
        timed.project,
        timed.panel,
        timed.gathers,
        replace(layout, traces=traces, used=used, known=logs),
        settings.property,
        structs.replace(
            settings.suited(layout.section.grid),
            cell=cell,
            rays="curved" if run else "straight",
            rays_of=run.name if run else None,
        ),
        velocity,
        float(np.median([one.frequency for one in measured])),
        inputs_of(timed.panel, layout, settings.property),
    )


def _integrals(amplitudes: Amplitudes, imaged: Property, typical_velocity: float, progress: Progress) -> Floats:
    if imaged == "attenuation":
        return amplitudes.reduced.tau
    analysis = QAnalysis(amplitudes, progress)
    data = np.full(len(amplitudes.kept), np.nan)
    length = analysis.received.length
    time = amplitudes.gather.table.time[analysis.traces]
    data[analysis.traces] = length**2 / time / typical_velocity * analysis.separated.conductivity
    return data

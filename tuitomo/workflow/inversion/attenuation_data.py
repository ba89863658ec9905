"""The input of an inversion for attenuation or conductivity: data from amplitudes, on rays that are held fixed."""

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
from tuitomo.workflow.data.panel import Layout
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.results.runs import inputs_of

if TYPE_CHECKING:
    from tuitomo.engine.inversion.problem import Problem

MIN_LOSS_SHARE = 1e-9  # of the typical loss per metre. Air is given this, as the methods need a positive value


@dataclass(frozen=True)
class AttenuationData(InversionInput):
    """An inversion input whose layout holds, in place of times, each ray's integral of the `imaged` property.

    `velocity` is the model, in m/s by cell, through which the rays are traced, and `settings` name the run that it came
    from. `frequency` is that at which the attenuation is stated, in Hz.
    """

    imaged: Property
    settings: InvertSettings
    velocity: Floats
    frequency: float
    inputs_digest: str

    @property
    def quantity(self) -> Quantity:
        """The imaged property, with its units."""
        return Quantity.of(self.imaged, self.layout.traces.time_unit)

    @property
    def digest(self) -> str:
        """A digest of the picks, the geometry and the amplitude settings, by which a run is later found stale."""
        return self.inputs_digest

    def problem(self, threads: int | None, progress: Progress, constrained: bool = True) -> "Problem":
        """The engine's problem, on rays that are frozen in the velocity model.

        For conductivity it is isotropic and not yet weighted by velocity: `Conduction` adds both.
        """
        from tuitomo.engine.inversion.problem import Constraints  # numba and scipy are slow to import

        section = self.layout.section
        known = self.layout.known
        air = self.layout.air.ravel()
        rays = self.rays
        problem = section.problem(rays, threads, progress)
        least = MIN_LOSS_SHARE * float(np.median(rays.time / rays.distance))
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
    """Which rays the gather's amplitudes are to use: `auto`, `straight` or a run's name."""
    return "straight" if settings.rays == "straight" else settings.rays_of or record_of(gather).paths


def inversion_input(
    project: Project, names: Sequence[str], settings: InvertSettings, progress: Progress
) -> InversionInput:
    """The data for the property that `settings` name: traveltimes for velocity, or else `AttenuationData`."""
    traveltimes = InversionInput.of(project, names, settings.cell, progress, settings.dimensions)
    if settings.property == "velocity":
        return traveltimes

    first = traveltimes.gathers[0]
    choice = rays_choice(first, settings)
    run = run_for(first, choice)
    cell = settings.cell
    if run and not cell and run.subjects == traveltimes.names:
        cell = run.record.settings.get("cell")  # so that the two models share a grid
        if cell:
            traveltimes = InversionInput.of(project, names, cell, Progress(), settings.dimensions)
    if choice == "auto" and not run:
        progress.warn(f"{first.name} has no velocity run, so its rays are straight and its velocity is uniform.")
    if run and run.stale:
        progress.warn(
            f"The rays are those of {run.name}, which is stale. Invert for velocity, and give that as --rays-of."
        )
    layout = traveltimes.layout
    in_air = AIR_VELOCITY if traveltimes.units.radar else SOUND_IN_AIR
    uniform = np.where(layout.air, in_air, traveltimes.rays.apparent_velocity)
    velocity = traveltimes.velocity_of(run.name) if run else uniform

    progress.report("Measuring the amplitudes")
    measured = [Amplitudes(gather, progress, run.name if run else "straight") for gather in traveltimes.gathers]
    return AttenuationData(
        traveltimes.project,
        traveltimes.panel,
        traveltimes.gathers,
        _with_amplitude_data(layout, measured, settings.property, velocity, progress),
        settings.property,
        structs.replace(
            settings.suited(layout.section.grid),
            cell=cell,
            rays="curved" if run else "straight",
            rays_of=run.name if run else None,
        ),
        velocity,
        float(np.median([amplitudes.frequency for amplitudes in measured])),
        inputs_of(traveltimes.panel, layout, settings.property),
    )


def _with_amplitude_data(
    layout: Layout, measured: list[Amplitudes], imaged: Property, velocity: Floats, progress: Progress
) -> Layout:
    """The layout with the property's integrals in place of times, and its constraints in place of velocities."""
    typical_velocity = float(np.median(velocity))
    data = np.concatenate([_integrals(amplitudes, imaged, typical_velocity, progress) for amplitudes in measured])
    used = layout.used & np.isfinite(data)
    if not used.any() or np.median(data[used]) <= 0:
        remedy = "Look at the fit on the amplitudes screen"
        if imaged == "attenuation" and measured[0].record.reduction == "centroid":
            remedy += ", or give --reduction ratio"
        raise InputError(f"The amplitudes show no {imaged}: half the rays have none, or less", remedy)

    traces = replace(layout.traces, time=data, sd=np.concatenate([amplitudes.tau_sd for amplitudes in measured]))
    nothing = Log(np.zeros((0, velocity.ndim)), np.zeros(0), np.zeros(0))
    return replace(layout, traces=traces, used=used, known=layout.attenuations if imaged == "attenuation" else nothing)


def _integrals(amplitudes: Amplitudes, imaged: Property, typical_velocity: float, progress: Progress) -> Floats:
    """Each trace's integral of the property along its ray; NaN for one that is left out.

    For attenuation that is tau, in Np. For conductivity it is in S, weighted by the ray's velocity over the typical one
    (Harbi and McMechan 2012, eq. 19).
    """
    if imaged == "attenuation":
        return amplitudes.reduced.tau
    analysis = QAnalysis(amplitudes, progress)
    data = np.full(len(amplitudes.kept), np.nan)
    length = analysis.received.length
    time = amplitudes.gather.table.time[analysis.traces]
    data[analysis.traces] = length**2 / time / typical_velocity * analysis.separated.conductivity
    return data

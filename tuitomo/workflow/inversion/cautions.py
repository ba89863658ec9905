"""The reasons to doubt a tomogram, as sentences. A run keeps them, and warns of them."""

from collections.abc import Iterator

import numpy as np

from tuitomo.engine.anisotropy import certain_anisotropy, diagnose
from tuitomo.engine.inversion.core.iterate import Iterate
from tuitomo.engine.inversion.symptoms import coherent_share
from tuitomo.engine.inversion.wavelength import focusing
from tuitomo.store.records import SurveyErrorsRecord
from tuitomo.survey.arrays import rms
from tuitomo.survey.findings import LIKE_ANISOTROPY
from tuitomo.survey.grid import Volume
from tuitomo.survey.plane import is_flat
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import RADAR_VELOCITIES, SEISMIC_VELOCITIES
from tuitomo.workflow.attenuation.settings import record_of
from tuitomo.workflow.inversion.attenuation_data import AttenuationData
from tuitomo.workflow.inversion.methods import Plan

# Above these shares of the median traveltime, the RMS misfit and the estimated noise get a warning. Chosen by trial.
MAX_MISFIT_SHARE = 0.08
MAX_NOISE_SHARE = 0.025
# Residuals have a pattern if neighbouring rays share this much of their variance, and what they share is this share of
# the median time. The rays' own error at sharp contrasts is smaller.
MAX_COHERENT_SHARE = 0.5
MAX_PATTERN_SHARE = 0.005
# A smooth tomogram understates the focusing. So its share of the spread of the losses is added to its correlation with
# them. On simulated beds, that sum parted the sections that were like the truth from those that were not.
MAX_FOCUSING_SIGN = 0.55
LEAST_FOCUSING_SHARE = 0.1
# The times contradict known velocities if more than this share of them are so many of their own sds from the model.
MAX_KNOWN_SDS = 3.0
MAX_CONTRADICTED_SHARE = 0.1
FASTEST_RADAR_GROUND = 0.2e9  # m/s: dry sand, with a dielectric constant of 2.25. Only snow and air are faster


def cautions(plan: Plan, last: Iterate, model: Tomogram, errors: SurveyErrorsRecord | None) -> list[str]:
    """What is doubtful in the `model` of the `last` iteration, which found these `errors`."""
    if isinstance(plan.inputs, AttenuationData):
        return list(_of_focusing(plan, plan.inputs))
    return [
        *_of_surface_line(plan),
        *_of_fit(plan, last),
        *_of_anisotropy(plan, errors),
        *_of_velocities(plan, model),
        *_of_known_values(plan, last),
        *_of_voids(plan, last, model),
    ]


def _of_focusing(plan: Plan, inputs: AttenuationData) -> Iterator[str]:
    grid = inputs.layout.section.grid
    ratios = all(record_of(gather).reduction == "ratio" for gather in inputs.gathers)  # focusing shifts no centroid
    if isinstance(grid, Volume) or not ratios or inputs.imaged != "attenuation":
        return
    velocity = np.where(inputs.layout.air, np.median(inputs.velocity), inputs.velocity)
    gain = focusing(grid, plan.problem.tracer.ends, velocity, 1 / inputs.frequency)
    losses = plan.problem.times - plan.problem.uniform * plan.problem.lengths
    if not (np.ptp(gain) and np.ptp(losses)):
        return
    share = np.std(gain) / np.std(losses)
    if share > LEAST_FOCUSING_SHARE and share + np.corrcoef(gain, -losses)[0, 1] > MAX_FOCUSING_SIGN:
        yield (
            "The amplitudes vary as the velocity model would focus the waves, so much of this section may be focusing "
            "and not loss. --method fwi allows for that."
        )


def _of_surface_line(plan: Plan) -> Iterator[str]:
    if plan.inputs.layout.along_surface:
        yield "On a surface line, a slow layer under a fast one cannot be seen, and the sd has not been tested."


def _of_fit(plan: Plan, last: Iterate) -> Iterator[str]:
    settings = plan.settings
    units = plan.inputs.units
    rays = plan.inputs.rays
    typical = float(np.median(rays.time))
    residual = rays.time - last.times
    if rms(residual) > MAX_MISFIT_SHARE * typical:
        problem = f"No model fits these times: the RMS is {100 * rms(residual) / typical:.0f} % of a typical one"
        yield f"{problem}. Check the positions and the picks; `tuitomo qc` helps."
        return

    noise_was_fitted = settings.method != "sirt" and not (settings.noise or settings.smoothing)
    if noise_was_fitted and last.noise > MAX_NOISE_SHARE * typical:
        problem = f"The times' error is estimated at {units.format_time(last.noise)}, and the image is smoothed to suit"
        yield f"{problem}. Few rays cannot tell error from sharp layers: if the picks are better, give --noise."

    share, size = coherent_share(rays, residual)
    if share > MAX_COHERENT_SHARE and size > MAX_PATTERN_SHARE * typical:
        problem = f"The residuals have a pattern: neighbouring rays share {units.format_time(size)} of them"
        yield f"{problem}. Something is not modelled, so trust the sd less; look at the residuals by pair."


def _of_anisotropy(plan: Plan, errors: SurveyErrorsRecord | None) -> Iterator[str]:
    rays = plan.inputs.rays
    if plan.settings.anisotropy != "none" or not plan.settings.estimates_errors() or not is_flat(rays.tx, rays.rx):
        return
    if errors is None and (medium := certain_anisotropy(rays)):
        problem = f"The times call for {100 * medium.excess:.1f} % anisotropy, which this model draws as structure"
        yield f"{problem}. Give --anisotropy tilted."
    elif errors and any(one.group and one.kind in LIKE_ANISOTROPY for one in errors.estimates):
        diagnosis = diagnose(rays)
        if diagnosis.called_for:
            problem = f"What was corrected may instead be {100 * diagnosis.with_model.excess:.1f} % anisotropy"
            yield f"{problem}. If the ground can have that, give --anisotropy tilted."


def _of_velocities(plan: Plan, model: Tomogram) -> Iterator[str]:
    units = plan.inputs.units
    slowest, fastest = (RADAR_VELOCITIES[0], FASTEST_RADAR_GROUND) if units.radar else SEISMIC_VELOCITIES
    for word, limit, beyond in (
        ("faster", fastest, model.velocity > fastest),
        ("slower", slowest, model.velocity < slowest),
    ):
        cells = beyond & model.covered & model.ground
        if cells.any():
            heights = model.grid.centres[cells.ravel(), -1]
            where = f"from z = {heights.max():.3g} to {heights.min():.3g} m"
            speed = f"{limit / units.metres_per_second:g} {units.velocity}"
            count = "1 cell is" if cells.sum() == 1 else f"{cells.sum()} cells are"
            cause = "air waves, or " * (units.radar and word == "faster")
            yield f"{count} {word} than any ground ({speed}), {where}. Look there for {cause}wrong picks or positions."


def _of_known_values(plan: Plan, last: Iterate) -> Iterator[str]:
    known = plan.problem.constraints
    if not (last.posterior and len(known.cells)):
        return
    # Cells that are known exactly are held, so it is the ground that the times ask for there that is compared.
    fit = last.posterior.estimate
    sds = np.abs(fit.at.ground[known.cells] - fit.model.known_values) / np.sqrt(fit.model.known_variance)
    if np.mean(sds > MAX_KNOWN_SDS) > MAX_CONTRADICTED_SHARE:
        problem = f"The times contradict {np.count_nonzero(sds > MAX_KNOWN_SDS)} of {len(sds)} known velocities"
        yield f"{problem}, by over {MAX_KNOWN_SDS:g} of their sds. Check the log's depths and its kind of wave."


def _of_voids(plan: Plan, last: Iterate, model: Tomogram) -> Iterator[str]:
    if last.posterior and last.posterior.voids.any():
        place = model.grid.index_of(int(np.argmax(last.slowness * last.posterior.voids)))
        velocity = plan.inputs.units.format_velocity(model.velocity[place])
        problem = f"Rays go round a slow body at {model.grid.place_of(place)}"
        yield f"{problem}. Its {velocity} is only an upper bound: it may be far slower, or a void."

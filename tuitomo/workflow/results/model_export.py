"""Exporting a run's model, with every map that goes with it. The file's suffix chooses the format."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np

from tuitomo.formats import model_csv, model_mat, model_vtk
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.outputs import check_output, writing
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.results.predictions import electrical_maps, probability_above
from tuitomo.workflow.results.runs import Run
from tuitomo.workflow.results.survey_errors import carried_errors

MODEL_WRITERS: dict[str, Callable[[Path, Tomogram], None]] = {".npz": model_csv.write_npz, ".vtk": model_vtk.write}


class ModelOutput(Settings, frozen=True, kw_only=True):
    """The optional maps to add to an exported model."""

    threshold: Annotated[float | None, about("add the probability of a value above this", "VALUE", low=0)] = None
    realisations: Annotated[bool, about("add every simulated model")] = False

    def check_suits(self, settings: InvertSettings) -> None:
        """Refuse, before the inversion, an output that it will not be able to give."""
        if self.realisations and not settings.simulations:
            raise InputError("--realisations needs --simulations", "Give their number")
        if self.threshold is not None and settings.method == "sirt":
            raise InputError(f"{settings.method} gives no probabilities", "Leave out --method")


def whole_model(run: Run, output: ModelOutput) -> Tomogram:
    """The run's tomogram with its other maps as `extras`, in the units of its files.

    They come from its simulations, the sd of its anisotropy, its electrical properties, any threshold, and any
    errors of position.
    """
    ensemble = run.ensemble
    if output.realisations and not ensemble:
        raise InputError(f"{run.name} has no realisations", "Invert with --simulations")
    extras = dict[str, Floats]()
    quantity = run.quantity
    if ensemble:
        fields = {"simulated_mean": ensemble.mean, "simulated_sd": ensemble.sd}
        fields |= {"best_realisation": ensemble.values[ensemble.best], "deformed": ensemble.deformed}
        fields |= {f"realisation_{n}": field for n, field in enumerate(ensemble.values, 1) if output.realisations}
        extras = {
            f"{name}_{quantity.suffix}": field.astype(float) / quantity.file_unit_size for name, field in fields.items()
        }

    anisotropy = run.tomogram.anisotropy
    if anisotropy and "ratio_sd" in run.arrays:
        extras["anisotropy_sd_percent"] = 100 * (1 + anisotropy.excess) * run.arrays["ratio_sd"]
    ratios = run.arrays.get("ratio_realisations", ()) if output.realisations else ()
    extras |= {f"ratio_realisation_{n}": field.astype(float) for n, field in enumerate(ratios, 1)}

    names = {"dielectric": "dielectric_constant", "conductivity": "conductivity_s_per_m"}
    extras |= {names[name]: values for name, values in electrical_maps(run).items()}
    for end, values in zip(("low", "high"), run.arrays.get("conductivity_interval", ()), strict=False):
        extras[f"conductivity_{end}_s_per_m"] = values
    if output.threshold is not None:
        extras["probability_above"] = probability_above(run, output.threshold * quantity.size)
    if run.record.errors:
        used = np.isfinite(run.observed.time)
        extras |= carried_errors(run.record.errors, run.tomogram, run.observed.select(used), run.delays[used])
    return replace(run.tomogram, extras=extras)


def export_model(run: Run, out: Path, progress: Progress, output: ModelOutput | None = None) -> None:
    """Write the run's model and its other maps. For bh_tomo's .mat format the rays are traced again."""
    check_output(out, "model", run.project)
    model = whole_model(run, output or ModelOutput())
    ensemble = run.ensemble
    if out.suffix.lower() != ".mat":
        write_model(model, out, "model", run.project)
        return
    run.section.check_flat("The .mat format")
    problem, paths = run.traced(progress)
    rays = model_mat.Traced(paths, problem.frozen, np.flatnonzero(np.isfinite(run.observed.time)) + 1, problem.times)
    simulated = model_mat.Simulated(**vars(ensemble)) if ensemble else None
    model = replace(model, extras={name: cells for name, cells in model.extras.items() if name == "probability_above"})
    with writing(out, "model", run.project) as draft:
        model_mat.write(draft, model, rays, run.settings_for_clients, simulated)


def write_model(model: Tomogram, out: Path, kind: str, project: Project | None) -> None:
    """Write a model as .npz, .vtk or else CSV. bh_tomo's .mat format needs the rays: see `export_model`."""
    with writing(out, kind, project) as draft:
        MODEL_WRITERS.get(out.suffix.lower(), model_csv.write)(draft, model)

"""A run's summary as named values, in the units of its files. Commands print them, and a recipe writes them."""

from typing import Any

import numpy as np

from tuitomo.survey.arrays import Floats, distinct_points, rms
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import SECONDS
from tuitomo.workflow.results.covariances import covariance_from, describe_covariance
from tuitomo.workflow.results.resolution import fresnel_zone
from tuitomo.workflow.results.runs import Run
from tuitomo.workflow.results.survey_errors import describe_errors

Facts = dict[str, Any]


def describe_run(run: Run) -> Facts:
    """A run's fit, its model, the settings taken from the data, and any covariance, statics and simulations."""
    record = run.record
    quantity = run.quantity
    model = run.tomogram
    data_size = quantity.file_data_unit_size

    facts = {"run": run.name, "method": record.settings.get("method"), "gathers": record.gathers, "rays": record.rays}
    facts |= {"rms": run.rms / data_size, "noise": record.noise / data_size, "iterations": len(record.misfits)}
    facts |= describe_model(model) | record.chosen
    if model.sd is not None:
        median_sd = float(np.median(model.sd[model.covered]))
        facts[f"median_{quantity.name}_sd_{quantity.suffix}"] = median_sd / quantity.file_unit_size
    facts["property"] = quantity.name
    facts[f"median_{quantity.name}_{quantity.suffix}"] = model.median / quantity.file_unit_size
    facts["rms_unit"] = {"attenuation": "Np", "conductivity": "S"}.get(quantity.name, record.time_unit)

    if zone := fresnel_zone(run):
        facts["fresnel_zone_m"] = zone
    if run.method == "fwi":
        before, after = np.median(run.arrays["correlation"], axis=1).tolist()
        facts |= {"iterations": len(run.arrays["waveform_misfits"]), "traces": len(run.arrays["fitted"])}
        facts |= {"start_correlation": before, "correlation": after}
    if "conductivity" in run.arrays:
        facts["median_conductivity_s_per_m"] = float(np.median(run.arrays["conductivity"][model.covered]))
    if record.covariance:
        facts["covariance"] = describe_covariance(covariance_from(record.covariance), quantity)
        facts["range_at_bound"] = "≥" in run.ranges
    if model.anisotropy:
        facts |= {"anisotropy": record.settings["anisotropy"], "tilt_deg": float(model.anisotropy.tilt.flat[0])}
    if record.errors:
        facts |= describe_errors(record.errors, run.units)
        facts["uncorrected_rms"] = rms(run.uncorrected_residuals.time) / data_size
    facts["cautions"] = record.cautions
    if "shifts" in run.arrays:
        facts["source_shifts"] = _source_statics(run).tolist()
    if ensemble := run.ensemble:
        facts |= {"simulations": len(ensemble.misfits), "best_realisation": ensemble.best + 1}
        facts["realisation_rms_range"] = value_range(ensemble.misfits / data_size)
    return facts | {"stale": run.stale, "cancelled": record.cancelled}


def _source_statics(run: Run) -> Floats:
    """A row for each source: its x, y and z, and its delay in the files' unit of time."""
    shifted = np.isfinite(run.arrays["shifts"])
    sources, source_of = distinct_points(run.observed.tx[shifted])
    means = np.bincount(source_of, run.arrays["shifts"][shifted]) / np.bincount(source_of)
    return np.column_stack([sources, means / run.quantity.file_data_unit_size])


def value_range(values: Floats) -> list[float]:
    """The least and the greatest value, as a list for JSON."""
    return [float(values.min()), float(values.max())]


def describe_model(model: Tomogram) -> Facts:
    """A model's grid shape, its median velocity and range where rays cover it, and any mean anisotropy."""
    unit = model.time_unit
    facts = {}
    if model.anisotropy:
        excess, axis = model.mean_anisotropy
        facts = {"anisotropy_percent": 100 * excess, "fast_axis_deg": axis}
    return facts | {
        "time_unit": unit,
        "cells": list(model.grid.shape),
        f"median_velocity_m_per_{unit}": model.median_velocity * SECONDS[unit],
        f"velocity_range_m_per_{unit}": value_range(model.covered_velocity * SECONDS[unit]),
    }

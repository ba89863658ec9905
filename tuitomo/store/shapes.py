"""Validation of stored arrays against the record that names them. A digest shows only that a file is whole."""

import numpy as np

from tuitomo.store.arrays import Arrays
from tuitomo.store.records import GatherRecord, RunRecord, SeriesRecord, StartRecord, SurveyErrorsRecord
from tuitomo.survey.capacity import MAX_COORDINATE
from tuitomo.survey.findings import CLOCK_ERRORS, HOLE_ERRORS

ArrayRecord = GatherRecord | RunRecord | SeriesRecord | StartRecord
Shapes = dict[str, tuple[int, ...]]
MAY_BE_NAN = "time", "observed", "stated", "modelled", "shifts"
FWI_CHOSEN = "frequency", "lowest_frequency", "highest_frequency", "start_unexplained", "unexplained"


def arrays_match(record: ArrayRecord, arrays: Arrays) -> bool:
    """Whether the arrays have the names, shapes and number types that the record implies, and possible values."""
    try:
        if isinstance(record, GatherRecord):
            needed, optional = _gather_shapes(record, arrays)
        else:
            needed, optional = _model_shapes(record, arrays)
    except (KeyError, IndexError, TypeError):
        return False
    shapes = optional | needed
    return (
        set(needed) <= set(arrays)
        and all(array.dtype.kind in "biuf" and array.shape == shapes.get(name) for name, array in arrays.items())
        and all(arrays[name].size for name in needed)
        and all(name in MAY_BE_NAN or np.isfinite(array).all() for name, array in arrays.items())
        and all(
            np.abs(arrays[name]).max() <= MAX_COORDINATE for name in {"tx", "rx", "tx_depth", "rx_depth"} & set(arrays)
        )
        and ("velocity" not in arrays or arrays["velocity"].min() > 0)
        and ("air" not in arrays or arrays["air"].dtype == bool)
    )


def picks_are_valid(arrays: Arrays) -> bool:
    """Whether the arrays make a `Picks`: a known status, a time and an sd for each trace, none infinite."""
    if set(arrays) != {"status", "time", "sd"} or arrays["status"].dtype != np.uint8 or arrays["status"].ndim != 1:
        return False
    alike = all(arrays[name].dtype == float and arrays[name].shape == arrays["status"].shape for name in ("time", "sd"))
    return bool(alike and (arrays["status"] <= 3).all() and not np.isinf([arrays["time"], arrays["sd"]]).any())


def _gather_shapes(record: GatherRecord, arrays: Arrays) -> tuple[Shapes, Shapes]:
    """The shapes of the arrays that a gather must have, and of those that it may have."""
    count = len(arrays["samples" if record.dt else "time"])
    needed: Shapes = {"samples": (count, arrays["samples"].shape[1])} if record.dt else {"time": (count,)}
    places: Shapes = {"tx": (count, 3), "rx": (count, 3), "tx_depth": (count,), "rx_depth": (count,)}
    pair = () if record.mode == "air" and record.dt else ("tx", "rx") if "tx" in arrays else ("tx_depth", "rx_depth")
    return needed | {name: places[name] for name in pair}, places | dict.fromkeys(
        ("clock", "elapsed", "component", "lag", "gain"), (count,)
    )


def _model_shapes(record: RunRecord | SeriesRecord | StartRecord, arrays: Arrays) -> tuple[Shapes, Shapes]:
    """The shapes of the arrays that a run, time-lapse or starting model must have, and of those that it may have.

    A record that contradicts itself raises `IndexError`, which the caller takes as a mismatch.
    """
    cells = arrays["velocity"].shape[-3 if record.grid.dy else -2 :]
    if len(cells) != (3 if record.grid.dy else 2):
        raise IndexError
    if isinstance(record, StartRecord):
        return {"velocity": cells}, {}

    needed: Shapes = {"coverage": cells, "air": cells}
    if isinstance(record, SeriesRecord):
        imaged = ("velocity", "attenuation") if record.frequency else ("velocity",)
        repeats = {len(record.dates) - 1, len(record.pairs), *(len(record.misfits[name]) for name in imaged)}
        if repeats != {len(record.surveys) - 1} or "scheme" not in record.settings:
            raise IndexError
        needed |= {name + end: (len(record.surveys), *cells) for name in imaged for end in ("", "_change_sd")}
        return needed, {f"{name}_sd": cells for name in imaged}

    traces = sum(record.traces)
    realisations = len(arrays.get("realisations", ()))
    other_property = record.settings.get("property", "velocity") != "velocity"
    if len(record.traces) != len(record.gathers) or (other_property and not record.chosen["frequency"] > 0):
        raise IndexError
    needed |= {"velocity": cells, "tx": (traces, 3), "rx": (traces, 3), "observed": (traces,), "modelled": (traces,)}
    if other_property:
        needed["imaged"] = cells
    if record.settings.get("anisotropy", "none") != "none":
        needed["anisotropy"] = (3, *cells)
    if realisations:
        needed |= {"realisations": (realisations, *cells), "misfits": (realisations,), "best": (1,), "deformed": cells}
    if record.errors:
        _check_estimates(record.errors)
        needed |= {"delays": (traces,), "statics": (2, traces)}
    if record.settings.get("method") == "fwi":
        fitted, samples = arrays["waveforms"].shape[1:]
        needed |= {"fitted": (fitted,), "waveforms": (2, fitted, samples), "correlation": (2, fitted)}
        needed |= {
            "waveform_times": (samples,),
            "pulse": (samples,),
            "waveform_misfits": (len(arrays["waveform_misfits"]),),
        }
        if not ((arrays["fitted"] >= 0) & (arrays["fitted"] < traces)).all() or not set(FWI_CHOSEN) <= set(
            record.chosen
        ):
            raise IndexError
    optional: Shapes = dict.fromkeys(("sd", "start", "traced", "prior", "ratio_sd", "conductivity"), cells)
    return needed, optional | {
        "interval": (2, *cells),
        "conductivity_interval": (2, *cells),
        "stated": (traces,),
        "error_state": np.shape(arrays.get("error_state", ())),
        "shifts": (traces,),
        "delays": (traces,),
        "ratio_realisations": (realisations, *cells),
    }


def _check_estimates(errors: SurveyErrorsRecord) -> None:
    """Raise `IndexError` for an estimate of a clock or a hole that is not listed, or a hole's that is no vector."""
    for estimate in errors.estimates:
        if estimate.kind in CLOCK_ERRORS and not 0 <= estimate.owner < len(errors.clocks):
            raise IndexError
        if estimate.kind in HOLE_ERRORS and not (
            0 <= estimate.owner < len(errors.holes) and len(estimate.unknowns) == 3
        ):
            raise IndexError

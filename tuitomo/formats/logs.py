"""A log along a hole: in LAS, or as a table of depth and value. Units in its headings are used."""

import io
import logging
import re
import warnings
from pathlib import Path

import numpy as np

from tuitomo.formats.headings import METRES, TIMES, default_metres, find_column, headers, normal_name, shown_names
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import NULL_VALUES, Sheet
from tuitomo.formats.text import decode, read_lines
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.log import Log, LogUnit
from tuitomo.survey.words import printable

DEFAULT_RELATIVE_SD = 0.02  # for a value that has no variance
NEPERS = {"np": 1.0, "db": np.log(10) / 20}
DEPTH = "depth|dept|md|measured_depth|z"
# Of several curves of velocity or slowness, those with these names are of the P wave, which is the one that is wanted.
P_WAVE_CURVES = ("vp", "dt", "dtc", "dtco", "dtp", "ac", "dt4p", "vel", "velocity", "slowness")

Curves = dict[str, tuple[str, Floats]]  # by name: the unit as it is written, and the values


def log_unit(text: str) -> LogUnit | None:
    """Return the unit that ends a heading, such as 'Vp (km/s)' or 'US/F'; None if it has no known one."""
    match = re.search(r"([^\W_]+)_per_([^\W_]+)$", normal_name(text))
    if not match:
        return None
    over, under = match.groups()
    if over in METRES and under in TIMES:
        return LogUnit(f"{over}/{under}", "velocity", METRES[over] / TIMES[under])
    if over in TIMES and under in METRES:
        return LogUnit(f"{over}/{under}", "slowness", TIMES[over] / METRES[under])
    if over in NEPERS and under in METRES:
        return LogUnit(f"{over.capitalize().replace('Db', 'dB')}/{under}", "attenuation", NEPERS[over] / METRES[under])
    return None


def detect_las(_path: Path, head: bytes) -> bool:
    """Whether the file starts with LAS's version section, after any comments."""
    return re.match(r"(?i)(\s*#.*[\r\n])*\s*~V", decode(head)) is not None


def read_las(path: Path, options: ReadOptions) -> Log:
    """Read one curve of a LAS file: the one that the options name, or else the one that has a suitable unit."""
    import lasio  # slow to import

    text = "\n".join(read_lines(path))
    logging.getLogger("lasio").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            file = lasio.read(io.StringIO(text), ignore_data=True)
            if "WRAP" in file.version and file.version["WRAP"].value == "YES":
                text = _unwrapped(text, len(file.curves))
            file = lasio.read(io.StringIO(text))
        index, *others = file.curves
        depth = np.asarray(index.data, float)
        curves = {
            curve.mnemonic: (curve.unit, np.asarray(curve.data, float))
            for curve in others
            if curve.data.dtype.kind in "fi"
        }
    except Exception:  # lasio lets through whatever its parsing raises
        raise InputError("this LAS file is damaged or cut short", "Export it again", file=path) from None

    unit = normal_name(index.unit or (file.well["STRT"].unit if "STRT" in file.well else ""))
    if unit and unit not in METRES:
        raise InputError(f"its first curve is in '{printable(unit)}', and is no depth", "Export it by depth", file=path)
    name = _chosen_curve(path, curves, options)
    notes = [] if unit else ["its depths have no unit, and are taken as metres"]
    notes += [f"its curve {printable(name)} is read; --log-curve chooses another"] * (
        len(curves) > 1 and not options.curve
    )
    return _log(path, depth * METRES.get(unit, 1.0), *curves[name], None, notes)


def _unwrapped(text: str, curves: int) -> str:
    """The LAS text with each depth on one line. lasio misreads wrapped lines that all hold as many values."""
    head, title, data = re.split(r"(?im)^(\s*~A.*)$", text, maxsplit=1)
    values = re.sub(r"#.*", "", data).split()
    rows = [" ".join(values[first : first + curves]) for first in range(0, len(values), curves)]
    return "\n".join([head + title, *rows])


def read_table(sheet: Sheet, options: ReadOptions) -> Log:
    """Read rows of depth, value and perhaps variance; or named columns, of which one is depth and one may be an sd."""
    depth = find_column(sheet, DEPTH, METRES)
    header = next((row for row in headers(sheet) if len(row.fields) == sheet.width), None)
    if not (depth and header):
        if options.curve:
            raise InputError(
                "it has no named columns for --log-curve to choose from", "Leave that out", file=sheet.path
            )
        sheet.require_width((2, 3), "depth and value, then perhaps a variance")
        if header and any(map(log_unit, [header.fields[0], *header.fields[2:]])) and not log_unit(header.fields[1]):
            cause = f"none of its headings ({shown_names(header.fields)}) is known as depth"
            raise InputError(cause, "Name the columns depth and velocity, with their units", file=sheet.path)
        metres = METRES.get(header.fields[0].rpartition("_")[2] if header else "", default_metres(sheet))
        values, variance = sheet.columns(1, 2, optional=True).T
        unit = header.fields[1] if header else ""
        return _log(sheet.path, metres * sheet.columns(0)[:, 0], unit, values, _root(sheet, variance), sheet.notes)

    spreads = {
        index: name
        for index, name in enumerate(header.fields)
        if re.search(r"(^|_)(sd|std|sigma|err|error|var|variance)(_|$)", name)
    }
    named = {name: index for index, name in enumerate(header.fields) if index not in (depth.index, *spreads)}
    name = _chosen_curve(sheet.path, {name: (name, np.zeros(0)) for name in named}, options)
    sd = None
    for index, heading in list(spreads.items())[:1]:
        spread = sheet.columns(index, optional=True)[:, 0]
        own, its = log_unit(name), log_unit(heading)
        sd = _root(sheet, spread) if "var" in heading else spread * (its.size / own.size if own and its else 1)
    values = sheet.columns(named[name], optional=True)[:, 0]
    return _log(sheet.path, depth.values(sheet), name, values, sd, sheet.notes)


def _root(sheet: Sheet, variance: Floats) -> Floats:
    if (negative := (variance < 0) & ~np.isin(variance, NULL_VALUES)).any():
        raise sheet.error(sheet.rows[np.argmax(negative)], "its variance is negative", "Correct it, or remove the row")
    return np.sqrt(np.where(variance < 0, np.nan, variance))


def _chosen_curve(path: Path, curves: Curves, options: ReadOptions) -> str:
    """Return the name of the curve that the options name, or else of the only one that suits."""
    listed = shown_names(name if unit in ("", name) else f"{name} ({unit})" for name, (unit, _) in curves.items())
    if options.curve:
        wanted = normal_name(options.curve)
        suited = [name for name in curves if normal_name(name) == wanted]
        suited = suited or [name for name in curves if normal_name(name).startswith(wanted + "_")]
    else:
        units = {name: log_unit(unit) for name, (unit, _) in curves.items()}
        suited = [
            name for name, unit in units.items() if unit and (unit.quantity == "attenuation") == options.attenuation
        ]
        usual = [name for name in suited if normal_name(name).partition("_")[0] in P_WAVE_CURVES]
        suited = usual or suited or (list(curves) if len(curves) == 1 else [])
    if len(suited) != 1:
        raise InputError(f"its curves are {listed or 'none'}", "Name the one to read with --log-curve", file=path)
    return suited[0]


def _log(path: Path, depth: Floats, unit: str, values: Floats, sd: Floats | None, notes: list[str]) -> Log:
    """Build a log without its null values. `unit` is the text that ends in that of the values, if any does."""
    stated = log_unit(unit)
    if not stated and (unknown := re.search(r"[^\W_]+_per_\w+|^(g?api|ohm_?m|mv)$", normal_name(unit))):
        shown = printable(unknown[0].replace("_per_", "/"))
        cause = f"its values are in '{shown}', which is no velocity, slowness or attenuation"
        raise InputError(cause, "Give such as m/s, us/ft, m/ns or dB/m", file=path)
    known = np.isfinite(depth + values) & ~np.isin(values, NULL_VALUES)
    if not known.any():
        raise InputError("it holds no values", "Each row must hold a depth and a value", file=path)
    if (values[known] < 0).any():
        raise InputError(
            f"its value at depth {depth[known][np.argmin(values[known])]:g} m is negative",
            "Correct it, or remove the row",
            file=path,
        )
    if not known.all():
        notes = [*notes, f"{np.count_nonzero(~known)} rows have no value, and are left out"]
    if (depth[known] <= 0).all() and depth[known].any():
        notes = [*notes, "its depths are negative, and are taken as distances along the hole"]
        depth = -depth
    sd = np.where(np.isfinite(sd), sd, DEFAULT_RELATIVE_SD * values) if sd is not None else DEFAULT_RELATIVE_SD * values
    return Log(depth[known, None], values[known], sd[known], stated, tuple(notes))

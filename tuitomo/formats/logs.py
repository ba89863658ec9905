"""Values that are known before the inversion: a log along a hole, or constraints at points of a panel."""

import re
from dataclasses import replace

import numpy as np

from tuitomo.formats.headings import (
    DEPTH,
    LABELS,
    METRES,
    SD,
    TIMES,
    TVD,
    Column,
    Columns,
    Meaning,
    Schema,
    normal_name,
    read_columns,
    shown_names,
)
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.log import Log, LogUnit

DEFAULT_RELATIVE_SD = 0.02  # for a log's value that has no variance
NEPERS = {"np": 1.0, "db": np.log(10) / 20}

PLACES = {
    "depth": Meaning(DEPTH, METRES),
    "tvd": Meaning(TVD, METRES),
    "elevation": Meaning("elev|elevation|rl|altitude", METRES),
    "z": Meaning("z", METRES),
    "x": Meaning("x|east|easting", METRES),
    "y": Meaning("y|north|northing", METRES),
    "distance": Meaning("distance|dist", METRES),
}
# A value and its spread are found among the other columns, by their names and units.
UNNAMED = {"value": Meaning("$^"), "variance": Meaning("$^")}
LOG = Schema(PLACES | UNNAMED | {"hole": LABELS["hole"][0]}, ignores=("shot", "survey"))
POINTS = Schema(PLACES | UNNAMED, ignores=("hole", "shot"))
# The orders of constraints with no known headings, by their number of columns. bh_tomo writes both kinds of four.
POINT_ORDERS = {
    3: ["z distance value"],
    4: ["x y z value", "distance z value variance"],
    5: ["x y z value variance"],
}

# What a curve holds, by a word of its name or its description. The first that matches counts.
CURVE_WORDS = {
    "spread": rf"{SD}|var|variance",
    "shear": r"shear\w*|s|swave|svel\w*|sh|sv|vs[a-z0-9]{0,2}|dts[a-z0-9]{0,2}|dt4s|dtst|stoneley",
    "other": r"cond\w*|ec|cild|cilm|sigm|flow\w*|cable|cs|logging|rop",
    "sonic": r"p|vp|dt|dtc|dtco|dtp|ac|dt4p|vel|velocity|slowness|sonic|compressional|transit",
}
# These are also units of conductivity, in siemens, so the unit alone does not make a curve a slowness.
SIEMENS = r"[muμ]?s/c?m"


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


def detect_las(sheet: Sheet) -> bool:
    """Whether the sheet came from a LAS file."""
    return bool(sheet.descriptions)


def detect_con(sheet: Sheet) -> bool:
    """Whether the file holds constraints, by its suffix .con."""
    return sheet.path.suffix.lower() == ".con"


def read_con(sheet: Sheet, options: ReadOptions) -> Log:
    """Read a .con file, which is a log along a hole unless it has columns for points."""
    is_log = LOG.fits(sheet, "depth", "tvd") or (sheet.width < 4 and not LOG.fits(sheet, "x", "distance"))
    return read_log(sheet, options) if is_log else read_points(sheet, options)[0]


def read_log(sheet: Sheet, options: ReadOptions) -> Log:
    """Read one curve along a hole: the one that the options name, or else the one that holds what is wanted."""
    named = LOG.fits(sheet, *PLACES)
    if sheet.descriptions:
        sheet = _with_named_index(sheet)
    elif not named and sheet.width > 3:
        raise InputError(
            "it has no column depth", "Name its columns; or give points in space to a panel", file=sheet.path
        )
    in_order = not (named or sheet.descriptions)
    schema = replace(LOG, order=("depth", "value", "variance"), optional=1) if in_order else LOG
    columns = read_columns(sheet, schema).of_hole(options.hole)
    index_column = columns.need("depth", "tvd", "elevation", "z")
    if in_order and log_unit(index_column.name):
        raise columns.error("none of its headings is known as depth", "Name the columns depth and velocity")
    if in_order and options.curve:
        raise InputError("it has no named columns for --log-curve to choose from", "Leave that out", file=sheet.path)

    log = _log(columns, index_column.values(optional=True)[:, None], options, DEFAULT_RELATIVE_SD)
    kind = next(meaning for meaning, column in columns.items() if column is index_column)
    if kind != "elevation" and (log.places <= 0).all() and log.places.any():
        note = "its depths are negative, and are taken as below the collar"
        return replace(
            log, places=-log.places, index="tvd" if kind == "tvd" else "depth", warnings=(*log.warnings, note)
        )
    return replace(log, index=kind)


def _with_named_index(sheet: Sheet) -> Sheet:
    """A LAS file's sheet, with its first curve named as the kind of depth that it is, whatever it is called."""
    index, *curves = sheet.titles[0].fields
    said = normal_name(f"{index} {sheet.descriptions[0]}")
    unit = normal_name(index).rpartition("_")[2]
    is_known = any(PLACES[kind].match(normal_name(index)) for kind in ("depth", "tvd", "elevation", "z"))
    if re.search("tvd_?ss|sub_?sea", said) or not (is_known or unit in METRES):
        cause = f"its first curve, {shown_names([index])}, is no depth below the collar"
        raise InputError(cause, "Export it by depth", file=sheet.path)
    kind = "tvd" if re.search(rf"(^|_)({TVD})(_|$)", said) else "" if is_known else "depth"
    name = f"{kind} {unit * (unit in METRES)}" if kind else index
    return replace(sheet, titles=[sheet.titles[0]._replace(fields=[name, *curves])])


def read_points(sheet: Sheet, options: ReadOptions) -> list[Log]:
    """Read a panel's constraints, in each way that the file allows, the most usual first. One with no sd is exact.

    Places are x, y and z; or x along the section and z; or the distance from the grid's left edge and z.
    """
    orders = [""] if POINTS.fits(sheet, *PLACES) else POINT_ORDERS.get(sheet.width, POINT_ORDERS[3])
    readings = []
    errors = []
    for order in orders:
        try:
            columns = read_columns(replace(sheet, notes=[*sheet.notes]), replace(POINTS, order=tuple(order.split())))
            across = [columns["y"]] if "y" in columns else []
            along = columns.need("x") if across else columns.need("x", "distance")
            places = np.column_stack([column.values() for column in (along, *across, columns.need("elevation", "z"))])
            readings.append(replace(_log(columns, places, options, 0.0), index="x" if "x" in columns else "distance"))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    return readings


def _log(columns: Columns, places: Floats, options: ReadOptions, relative_sd: float) -> Log:
    """Build a log without its null values. A value with no spread gets this share of itself as its sd."""
    sheet = columns.sheet
    if not sheet.rows:
        raise InputError("it holds no values", "Each row must hold a place and a value", file=sheet.path)
    curve = columns.get("value") or _chosen_curve(columns, options)
    unit = log_unit(curve.name)
    if not unit and (unknown := re.search(r"[^\W_]+_per_\w+|(?<=_)(g?api|ohm_?m|mv)$", curve.name)):
        cause = f"its values are in '{shown_names([unknown[0].replace('_per_', '/')])}'"
        raise columns.error(
            f"{cause}, which is no velocity, slowness or attenuation", "Give such as m/s, us/ft or dB/m"
        )
    if _holds(curve) == "shear" and not options.shear:
        cause = f"its curve {_shown(curve)} is of the shear wave, and would be taken for the P wave"
        raise columns.error(cause, "Give a log of the P wave")

    values = curve.values(optional=True)
    sd = _spread(columns, curve, values)
    sheet.refuse((values < 0) | (sd < 0), "its value or its variance is negative", "Correct it, or remove the row")
    known = np.isfinite(places.sum(axis=1) + values)
    if not known.any():
        raise InputError("it holds no values", "Each row must hold a place and a value", file=sheet.path)
    if not known.all():
        sheet.notes.append(f"{np.count_nonzero(~known)} rows have no value, and are left out")
    sd = np.where(np.isfinite(sd), sd, relative_sd * values)
    return Log(places[known], values[known], sd[known], unit, tuple(sheet.notes))


def _spread(columns: Columns, curve: Column, values: Floats) -> Floats:
    """The sd of each value, in its unit, from a column of sds or variances; NaN where there is none."""
    spreads = [column for column in columns.others if _holds(column) == "spread"]
    # One that is named after another curve is that curve's.
    names = {column.name.partition("_")[0] for column in columns.others if column not in (curve, *spreads)}
    names -= {curve.name.partition("_")[0]}
    spreads = [column for column in spreads if not names & set(column.name.split("_")) and _may_spread(column, curve)]
    if len(spreads) > 1:
        raise columns.error(f"both {spreads[0].name} and {spreads[1].name} give its spread", "Remove one of them")
    if not (column := columns.get("variance") or next(iter(spreads), None)):
        return np.nan * values

    spread = column.values(optional=True)
    words = column.name.split("_")
    if {"var", "variance"} & set(words) or ("variance" in columns and _holds(column) != "spread"):
        spread = np.sign(spread) * np.sqrt(np.abs(spread))
    if {"percent", "pct"} & set(words):
        return spread * values / 100
    own, its = log_unit(curve.name), log_unit(column.name)
    if own and its and own.quantity != its.quantity:
        raise columns.error(f"its values are in {own.name}, and their spread in {its.name}", "Give both in one unit")
    return spread * (its.size / own.size if own and its else 1)


def _may_spread(column: Column, curve: Column) -> bool:
    """Whether a spread may be this curve's: it has such a unit, or its name says no more than whose spread it is."""
    own = "|".join(curve.name.split("_"))
    word = rf"{CURVE_WORDS['spread']}|{CURVE_WORDS['sonic']}|{own}|[^\W_]+_per_[^\W_]+|percent|pct|of|value|\d"
    return bool(log_unit(column.name) or re.fullmatch(f"(?:(?:{word})(?:_|$))+", column.name))


def _chosen_curve(columns: Columns, options: ReadOptions) -> Column:
    """The curve that the options name, or else the only one that holds what is wanted."""
    curves = [column for column in columns.others if column.name and _holds(column) != "spread"]
    if options.curve:
        wanted = normal_name(options.curve)
        suited = [curve for curve in curves if curve.name == wanted]
        suited = suited or [curve for curve in curves if curve.name.startswith(wanted + "_")]
    else:
        possible = [curve for curve in curves if _may_hold(curve, options.attenuation)]
        in_units = [curve for curve in possible if log_unit(curve.name)]
        ranks = ["shear", "sonic", "", "shear"][not options.shear :]
        by_rank = (
            [curve for curve in pool if _holds(curve) == rank] for pool in (in_units, possible) for rank in ranks
        )
        suited = next(filter(None, by_rank), [])
        if len(suited) == 1 and len(curves) > 1:
            columns.sheet.notes.append(f"its curve {_shown(suited[0])} is read; --log-curve chooses another")
    if len(suited) != 1:
        wanted = "an attenuation" if options.attenuation else "the velocity or slowness of the P wave"
        cause = f"its curves are {shown_names(map(_shown, curves)) or 'none'}"
        raise columns.error(cause, f"If one is {wanted}, name it with --log-curve")
    return suited[0]


def _may_hold(curve: Column, attenuation: bool) -> bool:
    """Whether a curve's unit allows it to be an attenuation, or else a velocity or slowness, and it holds numbers."""
    unit = log_unit(curve.name)
    if unit is None:
        has_numbers = any(text[:1].isdigit() for text in curve.texts)
        is_alone = len(curve.sheet.titles[-1].fields) <= 2 or not curve.sheet.descriptions
        return has_numbers and (is_alone or _holds(curve) == "sonic")
    if re.fullmatch(SIEMENS, unit.name) and _holds(curve) not in ("sonic", "shear"):
        return False
    return (unit.quantity == "attenuation") == attenuation


def _holds(curve: Column) -> str:
    """The key of `CURVE_WORDS` that a curve's name has, or else its description; empty if neither has one."""
    description = normal_name("".join(curve.sheet.descriptions[curve.index : curve.index + 1]))
    description = re.sub(r"(^|_)p_s(_|$)", "_", description)  # a P-S suspension logger records both waves
    texts = [re.sub(r"(^|_)[^\W_]+_per_[^\W_]+", "", text) for text in (curve.name, description)]
    found = [
        next((kind for kind, words in CURVE_WORDS.items() if re.search(f"(^|_)({words})(_|$)", text)), "")
        for text in texts
    ]
    return "shear" if found == ["sonic", "shear"] else found[0] or found[1]


def _shown(curve: Column) -> str:
    """A curve's heading as the file writes it, if that is one field."""
    written = (text for row in curve.sheet.titles for text in row.fields if normal_name(text) == curve.name)
    return shown_names([next(written, curve.name)])

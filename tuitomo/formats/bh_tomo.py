"""A bh_tomo database: the structs of its version 1, with English or French names, or the objects of version 2."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.formats import matlab, nanomapper
from tuitomo.formats.bh_tomo_structs import Struct
from tuitomo.formats.headings import METRES
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.text import possible_dates
from tuitomo.formats.vetting import vetted
from tuitomo.survey.arrays import Floats
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.database import Database, StoredAirShot, StoredGather, StoredHole, StoredPanel
from tuitomo.survey.errors import InputError
from tuitomo.survey.log import Log
from tuitomo.survey.picks import Picks, Status
from tuitomo.survey.recording import Recording
from tuitomo.survey.units import SECONDS

AIR_VELOCITY = 0.2998e9  # m/s, as bh_tomo has it
# The formats whose first sample bh_tomo puts at one interval, and not at 0.
LATE_AXIS_FORMATS = ("ekko", "segy", "su", "msis")


def detect(path: Path, head: bytes) -> bool:
    """Whether the file is a .mat with the variables of a database."""
    return bool(matlab.variable_names(path, head) & {"mogs", "names_mog", "boreholes", "forages"})


def read(path: Path, _options: ReadOptions) -> Database:
    """Read the holes, air shots, gathers and panels. Inversions' results are left, with a warning."""
    root = Struct(path, matlab.load(path))
    mogs = root.structs("mogs")
    if not mogs and not root.structs("boreholes"):
        cause = "no hole or gather of this bh_tomo database can be read"
        raise InputError(cause, "If it is of version 2, install the extra [matlab]", file=path)
    units = {str(mog.struct("data").get("cunits")).lower() for mog in mogs}
    metres = METRES.get(units.pop(), 1.0) if len(units) == 1 else 1.0

    notes = (
        [] if metres == 1 else [f"its gathers are in units of {metres:g} m, so its holes and grids are taken to be too"]
    )
    version = 2 if "models" in root.fields else 1
    holes = [_hole(one, metres) for one in root.structs("boreholes")]
    air = root.structs("air")
    air_shots = [_air_shot(one, metres) for one in air]
    surveys = [index for index, mog in enumerate(mogs) if not mog.number("delta")]
    notes += [
        f"its gather {mog.name} holds differences of times, and is left out; `tuitomo timelapse` compares surveys"
        for mog in mogs
        if mog.number("delta")
    ]
    gathers = [_gather(mogs[index], len(holes), air, metres, version, notes) for index in surveys]
    panels = []
    for one in root.structs("panels"):
        members = [surveys.index(index) for index in one.indices("mogs", len(mogs)) if index in surveys]
        panels.append(_panel(one, members, holes, metres, version, notes))
    if results := sum(len(one.structs("inv_res")) for one in root.structs("panels")):
        notes.append(f"its {results} stored inversions are not brought; invert the panels again")
    return Database(holes, air_shots, gathers, panels, tuple(dict.fromkeys(notes)))


def _hole(struct: Struct, metres: float) -> StoredHole:
    points = struct.array("fdata")
    if points.ndim != 2 or points.shape[1] != 3 or not np.ptp(points, axis=0).any():
        points = np.array([[struct.number(axis + end) or 0.0 for axis in "XYZ"] for end in ("", "max")])
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))] * metres
    if len(points) < 2:
        points = np.vstack([points, points - (0, 0, 1)])  # only its collar was entered
    surface, water = (
        None if (value := struct.number(name)) is None else value * metres for name in ("Z_surf", "Z_water")
    )

    hole = vetted(struct.path, Borehole(points))

    def log(name: str, per_metre: float) -> Log | None:
        known = struct.struct(name)
        values = known.array("valeur").ravel()
        if not len(values):
            return None
        if known.array("x").size == 1 < len(values):  # version 1 stores the collar, with its z less each depth
            places = hole.locate(points[0, 2] - known.by_trace("z", len(values), 0.0) * metres)
        else:
            places = np.column_stack([known.by_trace(axis, len(values), 0.0) for axis in "xyz"]) * metres
        return _log(struct, places, values * per_metre, known.by_trace("variance", len(values), 0.0) * per_metre**2)

    return StoredHole(struct.name, hole, surface, water, log("scont", 1 / metres), log("acont", 1 / metres))


def _log(struct: Struct, places: Floats, values: Floats, variance: Floats) -> Log:
    if not (np.isfinite(places).all() and (values >= 0).all() and (variance >= 0).all()):
        raise InputError(f"a constraint of {struct.name} is negative, or no number", file=struct.path)
    return Log(places, values, np.sqrt(variance))


def _recording(struct: Struct, positions: dict[str, Floats]) -> tuple[Recording, float]:
    """A gather's or an air shot's waveforms, and the time that bh_tomo gives their first sample, in its unit."""
    data = struct.struct("data")
    fields = data.fields | positions
    if not data.array("rdata").size:  # after a merge
        fields["rdata"] = struct.array("traces")
    if np.ndim(fields.get("rdata", 0)) == 2:
        fields |= dict(zip(("nptsptrc", "ntrace"), np.shape(fields["rdata"]), strict=True))
    recording = vetted(struct.path, nanomapper.from_struct(struct.path, fields, ReadOptions()))
    return recording, float(next(iter(data.array("timestp").ravel()), 0.0))


def _picks(struct: Struct, recording: Recording, start: float) -> Picks:
    """Picks that were made are manual. A trace that was looked at and left with none is dead."""
    count = len(recording.samples)
    seconds = SECONDS[recording.time_unit]
    time, sd, done = (
        struct.by_trace(name, count, default) for name, default in (("tt", -1), ("et", -1), ("tt_done", 0))
    )
    picked = time >= 0
    status = np.where(
        done > 0, np.where(picked, Status.MANUAL, Status.DEAD), np.where(picked, Status.AUTO, Status.NONE)
    )
    raw = np.where(picked, (time - start) * seconds, np.nan)
    return Picks(status.astype(np.uint8), raw, np.where(picked & (sd > 0), sd * seconds, np.nan))


def _air_shot(struct: Struct, metres: float) -> StoredAirShot:
    samples = struct.struct("data").array("rdata")
    nowhere = {f"{side}_z": np.zeros(samples.shape[1] if samples.ndim == 2 else 1) for side in ("Tx", "Rx")}
    recording, start = _recording(struct, nowhere | {"comment": np.zeros(0)})
    distance = struct.array("d_TxRx").ravel() * metres
    if len(distance) not in (1, len(recording.samples)) or not (distance > 0).all() or not np.isfinite(distance).all():
        raise InputError(
            f"its air shot {struct.name} has no distance between the antennas",
            "Give it one in bh_tomo",
            file=struct.path,
        )
    return StoredAirShot(
        struct.name,
        replace(recording, tx_depth=None, rx_depth=None),
        _picks(struct, recording, start),
        distance.tolist(),
    )


def _air_timing(struct: Struct, metres: float, notes: list[str]) -> tuple[float, float | None] | None:
    """Time zero in ns on bh_tomo's axis of time, and any factor of the time step, by an air shot that has picks.

    Picks are weighted by 1 / sd². So does bh_tomo in a walk-away, but at a fixed distance it weights them by the sd.
    """
    time = struct.array("tt").ravel()
    picked = time >= 0
    if not picked.any():
        return None
    distance = np.resize(struct.array("d_TxRx").ravel() * metres, len(time))[picked]
    sd = struct.by_trace("et", len(time), -1)[picked]
    sd = sd if ((sd > 1e-9) & (sd < 1e9)).all() else np.ones(len(sd))
    if np.ptp(distance):
        slowness, zero = np.polyfit(distance, time[picked], 1, w=1 / sd)
        return float(zero), _positive(1e9 / AIR_VELOCITY / slowness)
    zeros = time[picked] - 1e9 * distance / AIR_VELOCITY
    ours, theirs = (float(np.average(zeros, weights=weights)) for weights in (sd**-2, sd))
    if abs(ours - theirs) >= 0.01:
        notes.append(
            f"the air shot {struct.name} gives a time zero of {ours:.2f} ns; bh_tomo has {theirs:.2f} ns, as it gives "
            "the most weight to the worst pick"
        )
    return ours, None


def _gather(
    mog: Struct, hole_count: int, air: list[Struct], metres: float, version: int, notes: list[str]
) -> StoredGather:
    data = mog.struct("data")
    free = str(data.get("comment")).lower() == "true positions"
    logged = {} if free else {f"{side}_z": mog.array(f"{side}_z_orig") for side in ("Tx", "Rx")}
    recording, start = _recording(mog, {name: depths for name, depths in logged.items() if depths.size})
    count = len(recording.samples)
    seconds = SECONDS[recording.time_unit]
    recording = replace(
        recording, vrp=mog.number("type") == 2, t0=None, dates=possible_dates(str(mog.get("date"))) or recording.dates
    )

    holes = mog.indices("Tx", hole_count)[:1] + mog.indices("Rx", hole_count)[:1]
    uses_air = mog.number("useAirShots") != 0 and not data.number("synthetique") and recording.time_unit == "ns"
    before, after = (next(iter(mog.indices(name, len(air))), None) if uses_air else None for name in ("av", "ap"))
    timings = [
        found for index in (before, after) if index is not None and (found := _air_timing(air[index], metres, notes))
    ]
    first, last = (timings[0][0], timings[-1][0]) if timings else (0.0, 0.0)
    factor = _positive(mog.number("fac_dt"))
    if mog.number("user_fac_dt") == 0:  # the stored factor then counts for nothing
        factor = float(np.mean([own for _, own in timings if own] or [1.0]))

    # In version 1, the picks of the source's own traces are each trace's time zero.
    at_source = mog.by_trace("ttTx", count, -1)
    known = np.flatnonzero(at_source >= 0)
    own_zeros = version == 1 and recording.time_unit == "ns" and len(known) > 0
    if own_zeros:
        zeros = np.interp(np.arange(count), known, at_source[known])
        first = last = float(zeros[0])
        recording = replace(recording, lag=(zeros - first) * seconds if np.ptp(zeros) else None)

    bounds = np.column_stack([mog.by_trace(name, count, -1) for name in ("amp_tmin", "amp_tmax")])
    has_window = (mog.by_trace("amp_done", count, 0) > 0) & (bounds[:, 0] >= 0) & (bounds[:, 1] > bounds[:, 0])
    tx, rx = (
        np.column_stack([data.by_trace(f"{side}_{axis}", count, 0.0) for axis in "xyz"]) * metres
        for side in ("Tx", "Rx")
    )
    worked_out = recording.rx_depth is not None and not np.allclose(rx[:, 2], recording.rx_depth) and (tx != rx).any()
    return StoredGather(
        name=mog.name,
        recording=recording,
        picks=_picks(mog, recording, start),
        holes=(holes[0], holes[1]) if len(holes) == 2 else None,
        air_shots=(before, after),
        zero=((first - start) * seconds, (last - start) * seconds),
        own_zeros=own_zeros,
        time_factor=factor,
        sd_factor=_positive(mog.number("f_et")),
        kept=mog.by_trace("in", count, 1) > 0,
        windows=np.where(has_window[:, None], (bounds - start) * seconds, np.nan),
        ends=(tx, rx) if worked_out else None,
    )


def _positive(factor: float | None) -> float:
    return factor if factor and 1e-3 < factor < 1e3 else 1.0


def _panel(
    struct: Struct, gathers: list[int], holes: list[StoredHole], metres: float, version: int, notes: list[str]
) -> StoredPanel:
    grid = struct.struct("grid")
    x, z = (grid.array(name).ravel() * metres for name in ("grx", "grz"))
    usable = all(len(edges) > 1 and np.isfinite(edges).all() and np.diff(edges).all() for edges in (x, z))

    def constraints(name: str) -> Log | None:
        """Rows of place, value and perhaps variance. Version 1 has z first, and version 2 has x first."""
        rows = np.atleast_2d(grid.struct("cont").struct(name).array("data"))
        if rows.ndim != 2 or rows.shape[1] not in (3, 4) or grid.array("gry").size > 1:
            notes.extend([f"the constraints of the 3D model {struct.name} are not brought"] * bool(rows.size))
            return None
        orders = [rows[:, 1::-1] * metres, rows[:, :2] * metres][:: 1 if version == 1 else -1]
        if usable:  # the other order is taken only if it alone puts the points in the grid
            low, high = np.array([[x.min(), z.min()], [x.max(), z.max()]])
            orders.sort(key=lambda places: not ((places >= low) & (places <= high)).all())
        variance = rows[:, 3] if rows.shape[1] == 4 else np.zeros(len(rows))
        return _log(struct, orders[0], rows[:, 2] / metres, variance / metres**2)

    velocities, attenuations = constraints("slowness"), constraints("attenuation")
    origin = grid.array("x0").ravel() * metres
    if origin.shape != (3,) or not np.isfinite(origin).all():
        first = [holes[index] for index in struct.indices("boreholes", len(holes))[:1]]
        origin = first[0].hole.path[0] * (1, 1, 0) if first else np.zeros(3)
        if velocities or attenuations:
            notes.append(f"the grid of {struct.name} has no origin, so its constraints count from its first hole")
    tx, rx = (grid.array(side).ravel()[:1] for side in ("Tx", "Rx"))
    heading = float(np.nan_to_num(np.sign(rx - tx)).sum()) if len(tx) == len(rx) else 0.0
    return StoredPanel(struct.name, gathers, origin, heading, (x, z) if usable else None, velocities, attenuations)

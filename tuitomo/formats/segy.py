"""Reading SEG-Y and Seismic Unix, in either byte order: what their headers say of time, gain and the traces' kinds."""

import re
from pathlib import Path

import numpy as np

from tuitomo.formats.files import read_bytes
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.segy_headers import mapped_words, read_positions, with_scalar
from tuitomo.formats.segy_traces import (
    FILE_HEADER,
    ORDERS,
    SAMPLE_BYTES,
    TRACE_HEADER,
    UNREAD_SAMPLE_TYPES,
    Order,
    Traces,
    read_segy_traces,
    read_su_traces,
    revision,
    sample_count,
    word,
)
from tuitomo.formats.text import is_text, parse_number
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording, split_time_zero
from tuitomo.survey.units import TimeUnit, recording_time_unit
from tuitomo.survey.words import printable

# Words of the trace header, by their first byte, from 1.
FIELD_RECORD = 9
CHANNEL = 13
TRACE_ID = 29
STACKED = 31
STATICS = (99, 101)
STATIC_APPLIED = 103
LAG_A = 105
LAG_B = 107
DELAY = 109
INTERVAL = 117
GAIN_DECIBELS = 121
WEIGHTING = 169
TRANSDUCTION = 205
TRANSDUCTION_POWER = 209
TIME_SCALAR = 215

# Identification codes: of time break, uphole, sweep, timing, water break, gun signatures and vibrator signals; of dead
# and dummy traces; and of a receiver's vertical, cross-line and in-line components, as recorded or rotated.
AUXILIARY_IDS = (4, 5, 6, 7, 8, 9, 10, 18, 19, 20, 21, 22)
DEAD_IDS = (2, 3)
COMPONENT_IDS = (12, 13, 14, 15, 16, 17)

# Seconds in each unit that a text header may name for the sample interval.
TICKS = {"PICOSECONDS": 1e-12, "NANOSECONDS": 1e-9, "MICROSECONDS": 1e-6}
PREFIXES = {"P": 1e-12, "N": 1e-9, "U": 1e-6, "M": 1e-3, "S": 1.0}
UNIT = r"(?:PICO|NANO|MICRO|MILLI|[PNUΜM])?S(?:EC\w*)?\b|K?HZ"
STATED_INTERVAL = re.compile(
    rf"SAMPL\w+ (?:INT\w*|RATE|FREQ\w*)\W*(?:IN )?(?P<before>{UNIT})?[ ):=]*(?P<number>\d*\.?\d+) ?(?P<after>{UNIT})?"
)


def _segy_order(head: bytes) -> Order | None:
    """The byte order in which the binary header has a known sample format and a sample count, or None."""
    if len(head) < FILE_HEADER:
        return None
    known = (order for order in ORDERS if word(head, order, 3225) in (*SAMPLE_BYTES, *UNREAD_SAMPLE_TYPES))
    return next((order for order in known if sample_count(head, order)), None)


def _su_order(path: Path, head: bytes) -> Order | None:
    """The byte order in which the first trace's length divides the file, and the next trace agrees."""
    size = path.stat().st_size
    fitting = []
    for order in ORDERS if len(head) > TRACE_HEADER and b"\0" in head[:TRACE_HEADER] else ():
        length = TRACE_HEADER + 4 * word(head, order, 115)
        if length > TRACE_HEADER and size % length == 0 and head[length + 114 : length + 116] in (head[114:116], b""):
            with np.errstate(all="ignore"):
                samples = np.frombuffer(head[TRACE_HEADER : min(length, len(head) // 4 * 4)], order + "f4")
                fitting.append(
                    (float(np.nan_to_num(np.abs(np.log(np.abs(samples[samples != 0]))), nan=99).sum()), order)
                )
    return min(fitting)[1] if fitting else None  # if both fit, swapped floats have extreme exponents


def detect(path: Path, head: bytes) -> bool:
    """Whether the file is SEG-Y: by its suffix, or by a valid binary header if it is not also valid Seismic Unix."""
    has_header = _segy_order(head) is not None and not _su_order(path, head) and not is_text(head)
    return path.suffix.lower() in (".sgy", ".segy") or has_header


def detect_su(path: Path, head: bytes) -> bool:
    """Whether the file is Seismic Unix: by its suffix, or by a size that is a whole number of its traces."""
    return path.suffix.lower() == ".su" or (_su_order(path, head) is not None and not is_text(head))


def read(path: Path, options: ReadOptions) -> Recording:
    """Read a SEG-Y gather. `options.headers` may say which trace header words hold the positions."""
    data = read_bytes(path)
    if (order := _segy_order(data)) is None:
        raise InputError(
            "its SEG-Y header gives no sample count, or no known sample format", "Copy it again", file=path
        )
    notes = list[str]()
    code, _ = mapped_words(path, options).get("format", (None, None))
    return _recording(path, options, read_segy_traces(path, data, order, code, notes), data[:FILE_HEADER], order, notes)


def read_su(path: Path, options: ReadOptions) -> Recording:
    """Read a Seismic Unix gather, which has SEG-Y's trace headers and no file header."""
    data = read_bytes(path)
    if (order := _su_order(path, data[: 1 << 19])) is None:
        raise InputError("its size is not a whole number of Seismic Unix traces", "Copy it again", file=path)
    return _recording(path, options, read_su_traces(path, data, order), None, order, [])


def _recording(
    path: Path, options: ReadOptions, traces: Traces, head: bytes | None, order: Order, notes: list[str]
) -> Recording:
    """Interpret either format. `head` is SEG-Y's file header, or None for Seismic Unix."""
    conflicts = list[str]()
    auxiliary = np.isin(traces.words[TRACE_ID], AUXILIARY_IDS)
    if auxiliary.any() and not auxiliary.all():
        notes.append(f"{auxiliary.sum()} auxiliary traces, by their code at byte 29, are left out")
        traces = traces.select(~auxiliary)

    metres = 0.3048 if head and word(head, order, 3255) == 2 else 1.0
    positions = read_positions(path, traces.words, options, metres, notes)
    text = _text(head)
    tick, unit = _tick(text, options.time_unit, notes)
    dt = _interval(head, order, traces, tick, conflicts)
    dt = dt and _exact_interval(dt, tick, text, notes, conflicts)

    # The header's times are in thousands of the interval's unit: ms, or for radar ns.
    has_new_words = bool(head and revision(head))
    duration = traces.samples.shape[1] * (dt or np.inf) / (1e3 * tick)
    t0, lag = split_time_zero(_time_zeros(traces, has_new_words, duration, notes, conflicts) * 1e3 * tick)
    stated = {name: parse_number(value) for name, value in re.findall(r"(TIME ZERO|DRIFT) IN SECONDS: (\S+)", text)}
    if head and word(head, order, 3253) in (2, 3, 4):
        notes.append("byte 3253 says that a gain was applied to its amplitudes, so they give no attenuation")
    return Recording(
        traces.samples,
        dt,
        unit or (recording_time_unit(dt, traces.samples.shape[1]) if dt else "ms"),
        positions.tx_depth,
        positions.rx_depth,
        header={f"C{n + 1:02}": line for n in range(40) if len(line := printable(text[80 * n :][:80])[3:].strip()) > 1},
        warnings=(*notes, *["it gives no sample interval; state one with --dt"] * (dt is None)),
        conflicts=tuple(conflicts),
        tx=positions.tx,
        rx=positions.rx,
        t0=stated.get("TIME ZERO", t0),
        drift=stated.get("DRIFT") or 0.0,
        lag=lag,
        gain=_gains(traces, has_new_words, notes),
        dead=np.isin(traces.words[TRACE_ID], DEAD_IDS),
        shot=traces.words[FIELD_RECORD].astype(int) if traces.words[FIELD_RECORD].any() else None,
        channel=traces.words[CHANNEL].astype(int) if traces.words[CHANNEL].all() else None,
        component=_components(traces.words[TRACE_ID]),
    )


def _time_zeros(traces: Traces, scaled: bool, duration: float, notes: list[str], conflicts: list[str]) -> Floats:
    """Each trace's time from its first sample to the shot: minus its delay, or with none, the sum of its lags.

    Times are in the header's unit, as is the record's `duration`. Real files hold junk in these words.
    """
    scalar = traces.words[TIME_SCALAR] if scaled else np.ones(1)
    delay, lag_a, lag_b = (with_scalar(traces.words[byte], scalar) for byte in (DELAY, LAG_A, LAG_B))
    lags = lag_a + lag_b
    if (np.abs(lags) >= duration).any() and not np.array_equal(lags, -delay):
        conflicts.append("its lags (bytes 105 and 107) lie outside its record, and are not used")
        lags = 0 * lags
    if (-delay >= duration).any():
        conflicts.append("its delay (byte 109) puts the shot after the end of its record, and is not used")
        delay, lags = 0 * delay, 0 * lags
    if ((delay != 0) & (lags != 0) & (delay != -lags)).any():
        conflicts.append("its lags (bytes 105 and 107) do not match its delay (byte 109), which is used; see --t0")
    elif lags[delay == 0].any():
        notes.append("time zero is taken from its lags (bytes 105 and 107)")
    if any(traces.words[byte].any() for byte in (*STATICS, STATIC_APPLIED)):
        notes.append("it states statics (bytes 99 to 104), which are neither applied nor undone")
    return np.asarray(np.where(delay != 0, -delay, lags))


def _gains(traces: Traces, transduced: bool, notes: list[str]) -> Floats:
    """The factor that undoes each trace's instrument gain and weighting, and applies its transduction constant."""
    gain = 10 ** (-traces.words[GAIN_DECIBELS] / 20) * 2 ** -traces.words[WEIGHTING]
    if transduced and traces.words[TRANSDUCTION].all():
        gain *= traces.words[TRANSDUCTION] * 10 ** traces.words[TRANSDUCTION_POWER]
    if np.ptp(np.maximum(traces.words[STACKED], 1)):
        notes.append(
            "its traces are stacks of different numbers of hits (byte 31); if they are sums, amplitudes differ by that"
        )
    return np.asarray(gain)


def _components(kinds: Floats) -> Ints | None:
    """Each trace's component, from 0, if all are named as one and there are several."""
    if not np.isin(kinds, COMPONENT_IDS).all() or not np.ptp(kinds):
        return None
    return np.unique(kinds, return_inverse=True)[1]


def _text(head: bytes | None) -> str:
    """The textual file header, decoded from EBCDIC or ASCII, whichever gives more blanks."""
    raw = (head or b"")[:3200]
    return raw.decode("cp500" if raw.count(b"\x40") > raw.count(b" ") else "latin-1")


def _interval(head: bytes | None, order: Order, traces: Traces, tick: float, conflicts: list[str]) -> float | None:
    """The sample interval in seconds, or None. A disagreement between the headers is added to `conflicts`.

    The whole-number words are in `tick`s. Revision 2's exact word overrides them, and is in µs, as the standard has
    it, unless it repeats them or is too large for that.
    """
    stated = float(word(head, order, 3217)) if head else 0.0
    if head and revision(head) == 2 and 0 < (exact := word(head, order, 3273, "d")) < np.inf:
        in_ticks = exact >= 1 and (abs(exact - stated) <= 1 or not stated)
        return float(exact * (tick if in_ticks else TICKS["MICROSECONDS"]))
    in_traces = traces.words[INTERVAL] % 65536
    usual = float(np.median(in_traces))
    if stated and usual and stated != usual:
        conflicts.append(
            f"the file header's interval is {stated:g} and the traces' is {usual:g}; the first is used (see --dt)"
        )
    elif np.ptp(in_traces[in_traces > 0] if in_traces.any() else in_traces):
        conflicts.append(f"its traces differ in sample interval (byte 117), and {stated or usual:g} is used for all")
    return (stated or usual) * tick or None


def _exact_interval(dt: float, tick: float, text: str, notes: list[str], conflicts: list[str]) -> float:
    """The interval in seconds that the text header states, if the whole number of `tick`s was rounded from it."""
    match = STATED_INTERVAL.search(text.upper())
    if not match or not (number := parse_number(match["number"])):
        return dt
    letter = (match["after"] or match["before"] or "")[:3].replace("MIC", "U").replace("Μ", "U")[:1]
    stated = (
        1 / (number * (1e3 if letter == "K" else 1)) if letter in ("H", "K") else number * PREFIXES.get(letter, tick)
    )
    if np.isclose(stated, dt, 1e-9, 0) or not np.isclose(dt / tick, round(dt / tick)):
        return dt
    if abs(stated - dt) < tick and not np.isclose(stated / tick, round(stated / tick)):
        notes.append(f"its interval is {stated / tick:g}, as its text header says, and not the rounded {dt / tick:g}")
        return stated
    if not np.isclose(stated / dt, 1e6):  # radar software leaves the unit as it was
        conflicts.append(f"its text header gives another interval, '{match[0]}'; {dt / tick:g} is used (see --dt)")
    return dt


def _tick(text: str, asked: TimeUnit | None, notes: list[str]) -> tuple[float, TimeUnit | None]:
    """The seconds in one unit of the headers' interval, and the time unit if that settles it."""
    match = re.search(f"INTERVAL IN ({'|'.join(TICKS)})", text.upper())
    if match and not (asked == "ns" and match[1] == "MICROSECONDS"):  # radar software leaves that line as it was
        return TICKS[match[1]], "ns" if match[1] == "PICOSECONDS" else asked
    if asked is None and re.search(r"PICO-?SEC|\bGPR\b|RADAR", text.upper()):
        notes.append("its text header speaks of radar, so its times are taken as radar's (--time-unit ms undoes that)")
        asked = "ns"
    return 1e-12 if asked == "ns" else 1e-6, asked

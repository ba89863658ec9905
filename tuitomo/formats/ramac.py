"""MALÅ RAMAC: a .rad header, samples in .rd3 (16 bits) or .rd7 (32 bits), and fans in .tlf."""

import re
from pathlib import Path

import numpy as np

from tuitomo.formats import tlf
from tuitomo.formats.files import companion, read_bytes
from tuitomo.formats.header import Header
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.text import decode, parse_number, possible_dates, read_lines
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording

SAMPLE_TYPES: dict[str, np.dtype[np.signedinteger]] = {".rd7": np.dtype("<i4"), ".rd3": np.dtype("<i2")}
# Metres from the logged position down to the Tx and Rx feed points of the borehole antennas, by MHz.
FEED_OFFSETS = {100.0: (0.665, 0.665), 250.0: (0.325, 0.365)}
ANTENNA_LENGTHS = {100.0: 1.2}  # metres, of the borehole dipoles, by MHz


def detect(path: Path, head: bytes) -> bool:
    """Whether the file is one of a RAMAC set, by its suffix or by the labels of a .rad header."""
    named = path.suffix.lower() in (".rad", ".tlf", *SAMPLE_TYPES)
    return named or re.search(r"(?im)^\s*SAMPLES\s*:.*[\r\n]+\s*FREQUENCY\s*:", decode(head)) is not None


def read(path: Path, options: ReadOptions) -> Recording:
    """Read a gather from any one of its files, finding the others beside it. With no .tlf it is a single fan."""
    suffix = path.suffix.lower()
    header_path = companion(path, ".rad") if suffix in (".tlf", *SAMPLE_TYPES) else path
    data_path = path if suffix in SAMPLE_TYPES else companion(path, *SAMPLE_TYPES)
    if header_path is None or data_path is None:
        missing = f"header {path.stem}.rad" if header_path is None else f"data file {path.stem}.rd3 (or .rd7)"
        raise InputError(f"its {missing} is missing", "Copy it into the same folder", file=path)

    header = Header.of(header_path, read_lines(header_path), ":")
    samples = _read_samples(data_path, header, options.growing)
    dt = 1e-6 / header.positive("FREQUENCY")
    window = samples.shape[1] * dt * 1e9
    stated = header.number("TIMEWINDOW")
    conflicts = []
    if stated and abs(stated / window - 1) > 0.01:
        conflicts.append(f"TIMEWINDOW is {stated:.4g} ns, but SAMPLES / FREQUENCY gives {window:.4g} ns, which is used")

    megahertz, offsets = antenna_of(header.values.get("ANTENNAS", ""))
    fans = path if suffix == ".tlf" else companion(path, ".tlf")
    if fans:
        tx_depth, rx_depth = tlf.read(fans, len(samples), options.growing)
        samples = samples[: len(tx_depth)]
        conflicts += _uneven_fans(tx_depth, rx_depth, header.number("DISTANCE INTERVAL"))
    positions = (tx_depth, rx_depth) if fans else _single_fan(header, len(samples))
    frequency = megahertz * 1e6 or None
    return Recording(
        samples,
        dt,
        "ns",
        *positions,
        *offsets,
        frequency,
        header.values,
        dates=possible_dates(header.values.get("DATE", "")),
        conflicts=tuple(conflicts),
    )


def antenna_of(name: str) -> tuple[float, tuple[float, float]]:
    """The frequency in MHz that an antenna's name gives, or 0; and its feed offsets, unless it is a surface antenna."""
    stated = re.search(r"(?i)(\d{1,6}(?:[.,]\d+)?)\s*([MG])Hz", name) or re.search(r"(\d{1,6})()", name)
    megahertz = (parse_number(stated[1]) or 0) * (1000 if stated[2].upper() == "G" else 1) if stated else 0.0
    surface = re.search(r"(?i)shield|\bRTA|\bHDR|\bGX|surface", name)
    return megahertz, (0.0, 0.0) if surface else FEED_OFFSETS.get(megahertz, (0.0, 0.0))


def antenna_length(name: str) -> float | None:
    """The length in metres of the borehole antenna of this name, if it is known."""
    megahertz, offsets = antenna_of(name)
    return ANTENNA_LENGTHS.get(megahertz) if any(offsets) else None


def _uneven_fans(tx_depth: Floats, rx_depth: Floats, interval: float | None) -> list[str]:
    """Describe the fans whose ends imply another step than the depth wheel's, if most others agree with it."""
    within = np.diff(tx_depth) == 0
    steps = np.abs(np.diff(rx_depth))
    odd = within & (np.abs(steps - abs(interval or 0)) > 0.03 * abs(interval or 0))
    if not interval or not odd.any() or odd.sum() > within.sum() / 2:
        return []
    first = int(np.argmax(odd))
    fans = ", ".join(f"{depth:g}" for depth in np.unique(tx_depth[:-1][odd])[:5])
    return [f"the fan at Tx {fans} m has steps of {steps[first]:.3g} m, but DISTANCE INTERVAL is {abs(interval):.3g} m"]


def _single_fan(header: Header, traces: int) -> tuple[Floats | None, Floats | None]:
    """The header's positions, if they describe one sweep. A fixed position of 0 is what an unset one reads."""
    start, stop, step, fixed = map(
        header.number, ("START POSITION", "STOP POSITION", "DISTANCE INTERVAL", "FIXED POSITION")
    )
    if start is None or stop is None or not step or abs(abs(stop - start) / abs(step) - traces + 0.5) > 1.5:
        return None, None
    return np.full(traces, fixed) if fixed else None, start + np.sign(stop - start) * abs(step) * np.arange(traces)


def _read_samples(path: Path, header: Header, growing: bool) -> Array:
    """The (traces, samples) array. Of a `growing` file, all the whole traces count, whatever the header says."""
    data = read_bytes(path)
    kind = SAMPLE_TYPES[path.suffix.lower()]
    length = header.count("SAMPLES")
    if growing and (whole := len(data) // (length * kind.itemsize)):
        return np.frombuffer(data, kind, whole * length).reshape(whole, length)
    traces = header.count("LAST TRACE")
    if len(data) == traces * length * kind.itemsize:
        return np.frombuffer(data, kind).reshape(traces, length)
    for suffix, other in SAMPLE_TYPES.items():
        if len(data) == traces * length * other.itemsize:
            cause = f"its size fits {8 * other.itemsize}-bit samples, not the {8 * kind.itemsize} of its name"
            raise InputError(cause, f"Rename it to {suffix} if they are; else copy it again", file=path)
    held = len(data) / (length * kind.itemsize)
    cause = f"it holds {held:.6g} traces of {length} samples, but {header.path.name} says {traces}"
    raise InputError(cause, "Copy both files again; if the recording was cut short, correct LAST TRACE", file=path)


def write(path: Path, recording: Recording) -> None:
    """Write `path` (.rad), a .rd3 (or a .rd7, for 32 bits) and, where the traces have positions, a .tlf."""
    traces, length = recording.samples.shape
    assert recording.dt
    values = {
        "SAMPLES": length,
        "FREQUENCY": f"{1e-6 / recording.dt:.6f}",
        "TIMEWINDOW": f"{length * recording.dt * 1e9:.6f}",
        "LAST TRACE": traces,
        **recording.header,
    }
    path.write_bytes("".join(f"{label}:{value}\r\n" for label, value in values.items()).encode())
    suffix = ".rd7" if recording.samples.dtype.itemsize == 4 else ".rd3"
    path.with_suffix(suffix).write_bytes(recording.samples.astype(SAMPLE_TYPES[suffix], casting="safe").tobytes())
    if recording.tx_depth is not None and recording.rx_depth is not None:
        tlf.write(path.with_suffix(".tlf"), recording.tx_depth, recording.rx_depth)

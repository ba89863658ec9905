"""The samples and header words of a SEG-Y or Seismic Unix file, through segyio. Words go by their first byte, from 1.

segyio 1.9 takes a file to be plain: traces of one length, each under one header, from the end of the text headers to
the end of the file. Any other is first copied as a plain one. It also misreads IBM floats that are not normalised.
"""

import struct
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tuitomo.survey.arrays import Array, Floats, Mask
from tuitomo.survey.capacity import check_size
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import of_one_length

Order = Literal[">", "<"]
ORDERS: dict[Order, str] = {">": "big", "<": "little"}
FILE_HEADER = 3600  # bytes
TEXT_BLOCK = 3200
TRACE_HEADER = 240
SAMPLE_COUNT = 115

IBM = 1  # the codes of the two kinds of floating point
IEEE = 5
SAMPLE_BYTES = {IBM: 4, 2: 4, 3: 2, IEEE: 4, 6: 8, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 16: 1}
UNREAD_SAMPLE_TYPES = {4: "fixed point with gain", 7: "3-byte integers", 15: "3-byte integers"}


def word(head: bytes, order: Order, byte: int, code: str = "H") -> Any:
    """The header word that starts at `byte`, unpacked by the struct `code`. segyio has no names for revision 2's."""
    return struct.unpack_from(order + code, head, byte - 1)[0]


def revision(head: bytes) -> int:
    """The major revision. Little-endian files put it in either of its two bytes, and revision 0 may hold junk there."""
    major = head[3500] or head[3501]
    return major if major <= 2 else 0


def sample_count(head: bytes, order: Order) -> int:
    """The samples in a trace, by the file header. Revision 2's long word overrides the short one."""
    return int((revision(head) == 2 and max(word(head, order, 3269, "i"), 0)) or word(head, order, 3221))


@dataclass(frozen=True)
class Traces:
    """A file's (traces, samples), and each word of their headers."""

    samples: Array
    words: dict[int, Floats]

    def select(self, traces: Mask) -> "Traces":
        """Only these traces."""
        return Traces(self.samples[traces], {byte: values[traces] for byte, values in self.words.items()})


def read_su_traces(path: Path, data: bytes, order: Order) -> Traces:
    """Read the traces of a Seismic Unix file whose bytes are `data`."""
    if (length := word(data, order, SAMPLE_COUNT)) < 1 << 15:
        return _read(path, order, su=True)
    rows = np.frombuffer(data, np.uint8).reshape(-1, TRACE_HEADER + 4 * length)  # segyio takes the count as signed
    return _read_plain_copy(rows[:, :TRACE_HEADER], rows[:, TRACE_HEADER:].view(f"{order}u4"), order, IEEE)


def read_segy_traces(path: Path, data: bytes, order: Order, asked: int | None, notes: list[str]) -> Traces:
    """Read the traces of a SEG-Y file whose bytes are `data`. `asked` is a sample code in place of the file's own."""
    stated = word(data, order, 3225)
    code = asked or stated
    if code not in SAMPLE_BYTES:
        kind = UNREAD_SAMPLE_TYPES.get(code, f"of the code {code}, which is not known")
        raise InputError(f"its samples are {kind}", "Export it with floating-point ones", file=path)
    if (layout := _layout(data, order, SAMPLE_BYTES[code])) is None:
        if other := next((other for other in (8, 3, 2, 6) if _layout(data, order, SAMPLE_BYTES[other])), None):
            cause = f"its sample code (byte 3225) is {code}, but its size fits samples of {SAMPLE_BYTES[other]} bytes"
            raise InputError(cause, f"Give the right code, as in --headers format={other}", file=path)
        cause = f"it does not hold a whole number of traces of {sample_count(data, order)} samples"
        raise InputError(cause, "Copy it again; it may have been cut short", file=path)

    runs, header = layout
    check_size(path, sum(map(len, runs)) * max(run.shape[1] for run in runs), "it unpacks to")
    blocks = [run[:, header:].view(f"{order}u{SAMPLE_BYTES[code]}") for run in runs]
    longest = max(block.shape[1] for block in blocks)
    stored = np.concatenate([np.pad(block, [(0, 0), (0, longest - block.shape[1])]) for block in blocks])
    if code in (IBM, IEEE) and not asked:
        code = _float_code(stored.astype(np.uint32, copy=False), code, notes)
    is_plain = len(runs) == 1 and header == TRACE_HEADER and stored.shape[1] == word(data, order, 3221)
    if is_plain and code == stated and len(data) - runs[0].size == FILE_HEADER + TEXT_BLOCK * word(data, order, 3505):
        traces = _read(path, order)
    else:
        traces = _read_plain_copy(np.concatenate([run[:, :TRACE_HEADER] for run in runs]), stored, order, code)
    samples = _from_ibm(stored) if code == IBM and _unnormalised(stored).any() else traces.samples
    if len(runs) > 1:
        parts = np.split(samples, np.cumsum([len(block) for block in blocks[:-1]]))
        samples = of_one_length([part[:, : block.shape[1]] for part, block in zip(parts, blocks, strict=True)])
    return Traces(samples, traces.words)


def _read(path: Path, order: Order, su: bool = False) -> Traces:
    import segyio

    try:
        with (segyio.su if su else segyio).open(path, ignore_geometry=True, endian=ORDERS[order]) as file:
            file.mmap()
            words = {int(byte): file.attributes(int(byte))[:] * 1.0 for byte in segyio.TraceField.enums()}
            return Traces(file.trace.raw[:], words)
    except (RuntimeError, OSError, ValueError, IndexError):
        raise InputError("its headers do not agree with its traces", "Copy it again", file=path) from None


def _read_plain_copy(headers: Array, stored: Array, order: Order, code: int) -> Traces:
    head = bytearray(FILE_HEADER)
    struct.pack_into(order + "H2xH", head, 3220, stored.shape[1] * (stored.shape[1] < 1 << 16), code)
    struct.pack_into(order + "i", head, 3268, stored.shape[1])
    samples = stored.astype(stored.dtype.newbyteorder(order)).view(np.uint8)
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "plain.sgy")).write_bytes(head + np.hstack([headers, samples]).tobytes())
        return _read(copy, order)


def _layout(data: bytes, order: Order, size: int) -> tuple[list[Array], int] | None:
    """The bytes of each run of traces of one length, as (traces, bytes), and those of a trace's headers.

    It is None unless traces with samples of this `size` fill the file.
    """
    latest = revision(data) == 2
    extra = word(data, order, 3507, "I") if latest else 0
    header = TRACE_HEADER * (1 + (extra if extra < 1 << 16 else word(data, order, 3507)))  # it is short from 2.1 on
    length = sample_count(data, order)
    start = _first_trace(data, order)
    stop = len(data) - TEXT_BLOCK * max(word(data, order, 3529, "i") * latest, 0)
    if latest and 0 < (stated := word(data, order, 3513, "Q") * (header + size * length)) <= stop - start:
        stop = start + stated

    # In revision 0 the count of extended text headers may be junk. A first trace that states the right length decides.
    starts = [first for first in (start, FILE_HEADER) if first + header < stop]
    for first in sorted(starts, key=lambda first: word(data, order, first + SAMPLE_COUNT) != length):
        count, left_over = divmod(stop - first, header + size * length)
        lengths = [] if left_over else [length] * count
        at = first
        while left_over and at + header <= stop and (own := word(data, order, at + SAMPLE_COUNT)):
            lengths.append(own)
            at += header + size * own
        if lengths and (not left_over or at == stop):
            runs = []
            for run in np.split(lengths, np.flatnonzero(np.diff(lengths)) + 1):
                width = header + size * int(run[0])
                runs.append(np.frombuffer(data, np.uint8, len(run) * width, first).reshape(len(run), width))
                first += len(run) * width
            return runs, header
    return None


def _first_trace(data: bytes, order: Order) -> int:
    """The byte, from 0, at which the first trace starts, after any extended text headers."""
    if revision(data) == 2 and FILE_HEADER <= (offset := word(data, order, 3521, "Q")) < len(data):
        return int(offset)
    count = word(data, order, 3505, "h")
    if count >= 0:
        return int(FILE_HEADER + TEXT_BLOCK * count)
    for start in range(FILE_HEADER, len(data), TEXT_BLOCK):  # a variable number, of which the last says so
        block = data[start : start + TEXT_BLOCK]
        if any("endtext" in block.decode(code).lower().replace(" ", "") for code in ("latin-1", "cp500")):
            return start + TEXT_BLOCK
    return FILE_HEADER


def _float_code(bits: Array, stated: int, notes: list[str]) -> int:
    """Whether the samples are IBM or IEEE floats. Many files state the one and hold the other.

    An IBM float's fraction does not start with a zero digit, but about one IEEE float in twelve would. A recorder may
    leave IBM floats unnormalised, so they must also be smoother as IEEE. One trace alone does not overrule the header.
    """
    some = bits[:: len(bits) // 50 + 1]
    distinct = np.unique(some[some << 8 != 0])
    if len(distinct) < 100:
        return stated
    share = _unnormalised(distinct).mean()
    roughness = [
        np.abs(np.diff(values, 2)).sum() / np.abs(values - np.median(values)).sum()
        for values in (some.view(np.float32).astype(float), _from_ibm(some).astype(float))
    ]
    if stated == IBM and 0.03 < share < 0.2 and roughness[0] < roughness[1]:
        found, name = IEEE, "IEEE"
    elif stated == IEEE and not share and np.ptp(distinct >> 31) and np.mean(distinct >> 23 & 1 == 0) > 0.5:
        found, name = IBM, "IBM"
    else:
        return stated
    code = found if len(bits) > 1 else stated
    notes.append(
        f"its samples look like {name} floats, against byte 3225, and are {'' if code == found else 'not '}read so; "
        f"--headers format={IBM + IEEE - code} reads them the other way"
    )
    return code


def _unnormalised(bits: Array) -> Mask:
    return np.asarray((bits >> 20 & 15 == 0) & (bits & 0xFFFFFF != 0))


def _from_ibm(bits: Array) -> Array:
    magnitude = np.ldexp((bits & 0xFFFFFF).astype(float), 4 * ((bits >> 24 & 0x7F).astype(np.int32) - 70))
    return np.asarray(np.where(bits >> 31, -1, 1).astype(np.float32) * np.minimum(magnitude, 3e38).astype(np.float32))

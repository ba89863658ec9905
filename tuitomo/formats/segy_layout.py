"""Where the traces of a SEG-Y or Seismic Unix file lie, and their samples and header words.

It covers revisions 0 to 2, with extended text headers, extra trace headers, trailers and traces of several lengths.
segyio reads none of revision 2's additions. Words go by their first byte, from 1.
"""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tuitomo.survey.arrays import Array, Floats, Ints
from tuitomo.survey.capacity import check_size
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import of_one_length

Order = Literal[">", "<"]
ORDERS: tuple[Order, ...] = (">", "<")
FILE_HEADER = 3600  # bytes
TEXT_BLOCK = 3200
TRACE_HEADER = 240

IBM = 1  # the code of IBM floating point
SAMPLE_TYPES = {IBM: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
UNREAD_SAMPLE_TYPES = {4: "fixed point with gain", 7: "3-byte integers", 15: "3-byte integers"}

# The trace header's words of four bytes, and those of two.
LONG_WORDS = (*range(1, 29, 4), *range(37, 69, 4), *range(73, 89, 4), *range(181, 201, 4), 205, 219, 225, 233, 237)
SHORT_WORDS = (*range(29, 37, 2), 69, 71, *range(89, 181, 2), 201, 203, *range(209, 219, 2), 223, 229, 231)
SAMPLE_COUNT = 115


def word(head: bytes, order: Order, byte: int, code: str = "H") -> Any:
    """The header word that starts at `byte` (from 1), unpacked by the struct `code`."""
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
    """A file's (traces, samples), and the bytes of each trace's standard header."""

    samples: Array
    headers: Array
    order: Order

    def words(self, byte: int) -> Floats:
        """One signed word of every trace's header."""
        size = 4 if byte in LONG_WORDS else 2
        return (
            np.ascontiguousarray(self.headers[:, byte - 1 : byte - 1 + size]).view(f"{self.order}i{size}")[:, 0] * 1.0
        )


def read_segy_traces(path: Path, data: bytes, order: Order) -> Traces:
    """Find and decode the traces of a SEG-Y file."""
    code = word(data, order, 3225)
    if code in UNREAD_SAMPLE_TYPES:
        raise InputError(
            f"its samples are {UNREAD_SAMPLE_TYPES[code]}", "Export it with floating-point ones", file=path
        )
    size = np.dtype(SAMPLE_TYPES[code]).itemsize
    extra = word(data, order, 3507, "I") if revision(data) == 2 else 0
    extra = extra if extra < 1 << 16 else word(data, order, 3507)  # it is a short word from revision 2.1
    header = TRACE_HEADER * (1 + extra)
    length = sample_count(data, order)

    start = _first_trace(data, order)
    trailer = max(word(data, order, 3529, "i"), 0) if revision(data) == 2 else 0
    stop = len(data) - TEXT_BLOCK * trailer
    stated = word(data, order, 3513, "Q") if revision(data) == 2 else 0
    if 0 < stated * (header + size * length) <= stop - start:
        stop = start + stated * (header + size * length)

    # Revision 0 leaves unassigned the bytes that count extended text headers, but some of its writers use them.
    for first in (start, FILE_HEADER) if revision(data) else (FILE_HEADER, start):
        count, left_over = divmod(stop - first, header + size * length)
        if length and count > 0 and not left_over:
            return _decoded(path, data, order, first, header, np.full(count, length), code)
        if (lengths := _own_lengths(data, order, first, stop, header, size)) is not None:
            return _decoded(path, data, order, first, header, lengths, code)
    cause = f"it does not hold a whole number of traces of {length} samples"
    raise InputError(cause, "Copy it again; it may have been cut short", file=path)


def read_su_traces(path: Path, data: bytes, order: Order) -> Traces:
    """Decode the traces of a Seismic Unix file, which have one length."""
    length = word(data, order, SAMPLE_COUNT)
    return _decoded(path, data, order, 0, TRACE_HEADER, np.full(len(data) // (TRACE_HEADER + 4 * length), length), 5)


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


def _own_lengths(data: bytes, order: Order, start: int, stop: int, header: int, size: int) -> Ints | None:
    """Each trace's length by its own header, or None unless they fill the file exactly."""
    lengths = []
    while start + header <= stop and (length := word(data, order, start + SAMPLE_COUNT)):
        lengths.append(length)
        start += header + size * length
    return np.array(lengths) if start == stop and lengths else None


def _decoded(path: Path, data: bytes, order: Order, start: int, header: int, lengths: Ints, code: int) -> Traces:
    kind = np.dtype(order + SAMPLE_TYPES[code])
    check_size(path, len(lengths) * int(lengths.max()) * kind.itemsize, "it unpacks to")
    blocks = []
    headers = []
    for run in np.split(lengths, np.flatnonzero(np.diff(lengths)) + 1):
        size = header + int(run[0]) * kind.itemsize
        rows = np.frombuffer(data, np.uint8, len(run) * size, start).reshape(len(run), size)
        values = rows[:, header:].view(kind)
        blocks.append(_from_ibm(values) if code == IBM else values.astype(kind.newbyteorder("=")))
        headers.append(rows[:, :TRACE_HEADER])
        start += len(run) * size
    return Traces(blocks[0] if len(blocks) == 1 else of_one_length(blocks), np.concatenate(headers), order)


def _from_ibm(bits: Array) -> Array:
    """Decode IBM floats, including those whose fraction is not normalised, which some recorders write."""
    magnitude = np.ldexp((bits & 0xFFFFFF).astype(float), 4 * ((bits >> 24 & 0x7F).astype(np.int32) - 70))
    return np.asarray(np.where(bits >> 31, -1, 1).astype(np.float32) * np.minimum(magnitude, 3e38).astype(np.float32))

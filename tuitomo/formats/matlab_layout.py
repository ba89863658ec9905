"""The layout of a level 5 .mat file, checked before scipy reads it: its reader crashes the process on a wrong tag."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from tuitomo.survey.capacity import check_size

HEADER = 128  # bytes
MAX_NESTING_DEPTH = 40  # of cells and structs, which bounds the recursion

# Types of data element.
MATRIX = 14
COMPRESSED = 15
BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}  # of one value, by type

# Classes of array, and the flag of a complex one.
CELL = 1
STRUCT = 2
OBJECT = 3
TEXT = 4
SPARSE = 5
LAST_NUMERIC = 15
COMPLEX = 0x800


def sanitise(path: Path, data: bytes) -> bytes:
    """Return the file uncompressed, without function handles and opaque objects. Raise `ValueError` on damage."""
    order = {b"IM": "<", b"MI": ">"}.get(data[126:HEADER])
    kept = [data[:HEADER]]
    size = 0
    if not order:
        raise ValueError("no byte order")
    for kind, body in _elements(memoryview(data)[HEADER:], order):
        if kind == COMPRESSED:
            stream = zlib.decompressobj()
            kind, length = struct.unpack(order + "II", stream.decompress(body, 8))
            check_size(path, size := size + length, "it unpacks to")
            body = memoryview(stream.decompress(stream.unconsumed_tail, length) if length else b"")
        _require(kind == MATRIX)
        if body and (plain := _plain(body, order, 0)):
            kept.append(_element(MATRIX, plain, order))
    return b"".join(kept)


def _require(holds: object) -> None:
    if not holds:
        raise ValueError("not as the format has it")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the body of each tagged data element."""
    at = 0
    while at < len(data):
        kind, length = struct.unpack_from(order + "II", data, at)
        start = at + 8
        small = kind >> 16
        if small:  # tag and data share eight bytes
            kind = kind & 0xFFFF
            length = small
            start = at + 4
        _require(start + length <= len(data) and (not small or (small <= 4 and kind in BYTES)))
        yield kind, data[start : start + length]
        at = at + 8 if small else start + length + (-length % 8 if kind != COMPRESSED else 0)


def _element(kind: int, body: bytes | memoryview, order: str) -> bytes:
    """Return a data element with its tag and padding."""
    return b"".join([struct.pack(order + "II", kind, len(body)), body, bytes(-len(body) % 8)])


def _plain(matrix: memoryview, order: str, depth: int) -> bytes | memoryview:
    """Return an array with each opaque object in it made empty. Raise `ValueError` if it is malformed."""
    if not matrix:
        return b""
    parts = list(_elements(matrix, order))
    _require(depth < MAX_NESTING_DEPTH and len(parts) >= 3 and parts[0][0] == 6 and len(parts[0][1]) == 8)
    flags = struct.unpack_from(order + "I", parts[0][1])[0]
    if (kind := flags & 0xFF) > LAST_NUMERIC:
        _require(kind <= LAST_NUMERIC + 2)
        return b""
    _require(kind and parts[1][0] in (5, 6) and parts[2][0] in (1, 16) and 8 <= len(parts[1][1]) <= 128)
    shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
    rest = parts[3:]
    _require(
        min(shape) >= 0 and (kind == SPARSE or math.prod(max(side, 1) for side in shape) <= max(len(matrix), 1 << 20))
    )
    count = math.prod(shape)
    if kind >= TEXT:
        wanted = 1 + 2 * (kind == SPARSE) + bool(flags & COMPLEX and kind != TEXT)
        _require(len(rest) == wanted and all(own in BYTES for own, _ in rest))
        _require(kind == SPARSE or not any(len(body) % BYTES[own] for own, body in rest))
        return matrix
    if kind != CELL:
        (_, width), (_, names), *rest = rest[kind == OBJECT :]
        _require((length := struct.unpack(order + "i", width)[0]) > 0)
        count *= len(names) // length
    _require(len(rest) == count and all(own == MATRIX for own, _ in rest))
    plain = [(MATRIX, _plain(body, order, depth + 1)) for _, body in rest]
    return b"".join(_element(own, body, order) for own, body in (*parts[: len(parts) - len(rest)], *plain))

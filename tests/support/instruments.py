"""Synthetic files in the instruments' formats, written from the formats' descriptions."""

import io
import struct

import numpy as np
import openpyxl


def ekko(samples, third_line="2020-01-02", mode="Reflection", units="m", step=0.25, window=100):
    """The bytes of a .HD and of a .DT1."""
    traces, length = samples.shape
    values = {
        "NUMBER OF TRACES": traces,
        "NUMBER OF PTS/TRC": length,
        "TIMEZERO AT POINT": 11.5,
        "TOTAL TIME WINDOW": window,
        "STEP SIZE USED": step,
        "POSITION UNITS": units,
        "NOMINAL FREQUENCY": 100,
        "ANTENNA SEPARATION": 5,
        "SURVEY MODE": mode,
    }
    lines = ["1234", "synthetic", third_line, *(f"{label:19}= {value} " for label, value in values.items())]
    data = b"".join(
        struct.pack("<25f28x", n + 1, n * step, length, 0, 0, samples.itemsize, *[0] * 19) + trace.tobytes()
        for n, trace in enumerate(samples)
    )
    return "\r\r\n".join(lines).encode(), data


def segy(samples, words, order=">", interval=500, text="", su=False, binary=None):
    """`words` maps a trace header's byte to (struct code, a value for each trace)."""
    head = bytearray(text.ljust(3200).encode("cp500") + bytes(400))
    for byte, value in {3217: interval, 3221: samples.shape[1], 3225: 5, **(binary or {})}.items():
        struct.pack_into(order + "H", head, byte - 1, value)
    data = b"" if su else bytes(head)
    for n, trace in enumerate(samples):
        header = bytearray(240)
        struct.pack_into(order + "HH", header, 114, samples.shape[1], interval)
        for byte, (code, values) in words.items():
            struct.pack_into(order + code, header, byte - 1, int(np.broadcast_to(values, len(samples))[n]))
        data += header + trace.astype(order + "f4").tobytes()
    return data


def seg2(blocks, length, code, labels, order="<", units="FEET", date=""):
    """`blocks` are the traces' sample bytes, and `labels` the strings of each."""

    def strings(lines):
        packed = b"".join(struct.pack(order + "H", len(line) + 3) + line.encode() + b"\0" for line in lines) + bytes(2)
        return packed + bytes(-len(packed) % 4)

    front = strings([f"UNITS {units}", *[f"ACQUISITION_DATE {date}"] * bool(date)])
    traces = []
    for block, own in zip(blocks, map(strings, labels), strict=True):
        traces.append(struct.pack(order + "HHIIB19x", 0x4422, 32 + len(own), len(block), length, code) + own + block)
    starts = 32 + 4 * len(traces) + len(front) + np.cumsum([0, *map(len, traces[:-1])])
    head = struct.pack(f"{order}4H24x{len(traces)}I", 0x3A55, 1, 4 * len(traces), len(traces), *starts)
    return head + front + b"".join(traces)


def write_shot(path, values, dt, tx=None, rx=None, extra=()):
    """A SEG-2 file of 16-bit (channels, samples), in metres. `extra` holds one more string for some channels."""
    labels = [[f"SAMPLE_INTERVAL {dt:g}", *([dict(extra)[n]] if n in dict(extra) else [])] for n in range(len(values))]
    if tx is not None:
        for own, point in zip(labels, rx, strict=True):
            own += ["SOURCE_LOCATION {:g} {:g} {:g}".format(*tx), "RECEIVER_LOCATION {:g} {:g} {:g}".format(*point)]
    blocks = [np.clip(np.round(trace), -32767, 32767).astype("<i2").tobytes() for trace in values]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(seg2(blocks, values.shape[1], 1, labels, units="METERS"))


def dzt(samples, window=100.0, channels=1):
    """The bytes of a GSSI file, whose bits follow the samples' type."""
    head = bytearray(1024 * channels)
    struct.pack_into("<HHHHh5f", head, 0, 0xFF, 1024, samples.shape[1], 8 * samples.itemsize, 0, 50, 0, 0, -5, window)
    struct.pack_into("<I", head, 32, 41 << 25 | 6 << 21 | 30 << 16)
    struct.pack_into("<H", head, 52, channels)
    return bytes(head) + samples.tobytes()


def xlsx(**sheets):
    """The bytes of a workbook, with these rows on each sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()

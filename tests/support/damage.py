"""A sound file of each format, and seeded ways to spoil any bytes."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
from scipy.io import loadmat, savemat

from tests.support import instruments
from tests.support.pulses import pulses
from tests.support.surveys import crosshole
from tuitomo.formats import model_csv, model_vtk
from tuitomo.survey.grid import Grid
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.database.simulator import PLANE

DATABASE = Path(__file__).parents[1] / "formats/files/bh_tomo_v1.mat"
WORDS = [
    b"0",
    b"-1",
    b"1e308",
    b"1e-308",
    b"9e14",
    b"nan",
    b"inf",
    b"-inf",
    b"99999999999",
    b"",
    b'"x"',
    b"[]",
    b"1e-9",
]
BYTES = [
    b"\0\0\0\0",
    b"\xff\xff\xff\xff",
    b"\x7f\xff\xff\x7f",
    b"\x7f\x80\x00\x00",
    b"\x00\x00\x80\x7f",
    b"\n",
    b",",
    b'"',
]
TX, RX = crosshole(4)
LENGTHS = np.linalg.norm(RX - TX, axis=1)
WAVES = pulses(2 * LENGTHS + 8, np.full(16, 9000), 8, 48).astype("<i2")


def spoiled(data, random):
    """Cut short, or with a few bytes or numbers changed. Headers are hit the most."""
    for _ in range(random.integers(1, 4)):
        way = random.integers(10)
        at = int(len(data) * random.random() ** random.choice([1, 3]))
        numbers = list(re.finditer(rb"(?<![\w.])-?\d[\d.e-]*", data))
        if way == 0:
            data = data[:at]
        elif way == 1:
            data = data[:at] + random.bytes(random.integers(5)) + data[at + random.integers(5) :]
        elif way < 6 and len(numbers) > 3:
            found = numbers[random.integers(len(numbers))]
            data = data[: found.start()] + WORDS[random.integers(len(WORDS))] + data[found.end() :]
        else:
            new = BYTES[random.integers(len(BYTES))] if way % 2 else random.bytes(1)
            data = data[: at // 2 * 2] + new + data[at // 2 * 2 + len(new) :]
    return data


def _mat(variables, compressed=False):
    savemat(buffer := io.BytesIO(), variables, do_compression=compressed)
    return b"MATLAB 5.0 MAT-file".ljust(116) + buffer.getvalue()[116:]


def _rows(*columns, mark=" "):
    return "".join(mark.join(f"{value:.6g}" for value in row) + "\n" for row in np.column_stack(columns)).encode()


def sound_files(folder):
    """By format: the files that make it up, of which the first is the one to name."""
    model = Tomogram(PLANE, Grid(0, -3, 2, 1, 2, 3), np.full((2, 3), 1e8), "ns")
    model_csv.write_npz(folder / "m.npz", model)
    model_vtk.write(folder / "m.vtk", model)
    times = 10 * LENGTHS
    count = np.arange(16) + 1
    flat = np.hstack([TX[:, ::2], RX[:, ::2]])
    header, traces = instruments.ekko(WAVES, "MOG Tx = 1 Rx = 0", "MOG")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.hd"), header)
        archive.writestr(zipfile.ZipInfo("a.dt1"), traces)
    words = {69: ("h", -100), 45: ("i", 100 * TX[:, 2]), 41: ("i", 100 * RX[:, 2]), 81: ("i", 4)}
    labels = [
        ["SAMPLE_INTERVAL 0.0001", f"SOURCE_LOCATION 0 0 {a}", f"RECEIVER_LOCATION 4 0 {b}"] for a, b in flat[:, 1::2]
    ]
    fans = b"#\n" + b"".join(b"%d %d 0.5 2 %g\n" % (4 * fan, 4 * fan + 3, 0.5 + fan / 2) for fan in range(4))
    recorded = {
        "ntrace": 16,
        "nptsptrc": 48,
        "timec": 1,
        "rdata": WAVES.T,
        "tunits": "ns",
        "Tx_z": -TX[:, 2],
        "Rx_z": -RX[:, 2],
    }
    msis = b"Number of channels : 16\nSampling rate (MHz) : 10\nNumber of saved pts : 48\n****\n"
    sensors = _rows(np.vstack([TX[::4, ::2], RX[:4, ::2]]))
    sgt = b"8\n#x z\n" + sensors + b"16\n#s g t\n" + _rows((count - 1) // 4 + 1, (count - 1) % 4 + 5, times / 2e4)
    tomo = {"s": np.full(6, 10.0), "x": [1.0, 3.0], "z": [-2.5, -1.5, -0.5]}
    return {
        "bh_tomo-database": {
            "a.mat": _mat({name: value for name, value in loadmat(DATABASE).items() if name[0] != "_"})
        },
        "matlab-table": {"a.mat": _mat({"src": TX, "rec": RX, "tt_ns": times})},
        "dzt": {"a.dzt": instruments.dzt((WAVES.astype(int) + 32768).astype("<u2"))},
        "las": {
            "a.las": b"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\n~C\nDEPT.M :\nDT.US/F :\n~A\n"
            + _rows(count, times)
        },
        "srv": {
            "a.srv": b"8\n"
            + _rows(count[:8], np.vstack([TX[::4], RX[:4]]), 0 * count[:8])
            + b"16\n"
            + _rows(count, (count - 1) // 4 + 1, (count - 1) % 4 + 5, times, times / 100)
        },
        "csv, in a workbook": {
            "a.xlsx": instruments.xlsx(
                picks=[["tx_x", "tx_z", "rx_x", "rx_z", "time_ns"], *np.column_stack([flat, times])]
            )
        },
        "sippi": {"a.mat": _mat({"S": TX * (1, 1, -1), "R": RX * (1, 1, -1), "d_obs": times, "d_std": 0.5})},
        "nanomapper": {"a.mat": _mat({"data": recorded})},
        "time-matrix": {"a.mat": _mat({"Markers": np.eye(4, 3), "Runtimes": 900 * (1 - np.eye(4))}, True)},
        "model-mat": {"a.mat": _mat({"tomo": tomo, "param": {"cells": np.array([[1], "a"], object)}})},
        "model-npz": {"a.npz": (folder / "m.npz").read_bytes()},
        "model-vtk": {"a.vtk": (folder / "m.vtk").read_bytes()},
        "ramac": {
            "a.rad": b"SAMPLES:48\nFREQUENCY:1000\nLAST TRACE:16\nANTENNAS:100\n",
            "a.rd3": WAVES.tobytes(),
            "a.tlf": fans,
        },
        "ekko": {"a.hd": header, "a.dt1": traces},
        "ekko, packed": {"a.gpz": packed.getvalue()},
        "seg2": {"a.seg2": instruments.seg2([trace.tobytes() for trace in WAVES], 48, 1, labels)},
        "msis": {"a.txt": msis + _rows(WAVES.T), "a.tlf": fans},
        "xyz": {"a.xyz": b"0 0 0\n0 0.1 -5\n0.1 0.1 -9\n"},
        "con": {"a.con": b"1 0.1 0.0001\n2 0.11 0.0001\n"},
        "tom": {"a.tom": _rows(times / 20, 0 * count, TX, RX)},
        "3dd": {"a.3dd": b"title\ntitle\n" + _rows(count, TX, RX, times)},
        "sgt": {"a.sgt": sgt},
        "eas": {"a.eas": b"title\n6\na\nb\nc\nd\ne\nf\n" + _rows(np.abs(flat), times, times / 100)},
        "csv": {"a.csv": b"tx_x,tx_z,rx_x,rx_z,time_ns,sd_ns\n" + _rows(flat, times, times / 100, mark=",")},
        "model": {"a.csv": b"x,z,velocity_m_per_ns\n" + _rows(model.grid.centres, np.full(6, 0.1), mark=",")},
        "bh_tomo": {"a.dat": _rows(TX, RX, times, times / 100, count)},
        "text": {"a.txt": _rows(flat, times)},
        "picks": {"a.dat": _rows(count, times, times / 100)},
        "segy": {"a.sgy": instruments.segy(WAVES, words, interval=100)},
        "su": {"a.su": instruments.segy(WAVES, words, interval=100, su=True)},
    }

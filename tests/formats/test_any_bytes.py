"""Any bytes give a result or one message. A traceback, or a numerical warning, fails these tests.

TUITOMO_ROUNDS makes them try more.
"""

import os
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest

from tests.support.damage import sound_files, spoiled
from tuitomo.formats.registry import FORMATS, TABLE_FORMATS

ROUNDS = int(os.environ.get("TUITOMO_ROUNDS", 1))
RELEASED = Path(__file__).parents[1] / "projects/format-1"


def ends_well(tuitomo, *words):
    status, out, err = tuitomo.raw(*words)
    assert status in (0, 1) or (status == 2 and (words[0] == "check" or "tuitomo: " in err.splitlines()[-1])), err
    assert "\x1b" not in out + err
    return status < 2


@pytest.mark.parametrize(
    "kind", [*(known.name for known in (*FORMATS, *TABLE_FORMATS)), "ekko, packed", "csv, in a workbook"]
)
def test_a_spoiled_file(tuitomo, tmp_path, kind):
    files = sound_files(tmp_path)[kind]
    first, more = next(iter(files)), ["--columns", "tx_x tx_z rx_x rx_z time"] * (kind == "text")
    for name, data in files.items():
        Path(name).write_bytes(data)
    assert tuitomo("info", first, *more)["format"] == kind.split(",")[0]
    Path("rays.csv").write_bytes(sound_files(tmp_path)["csv"]["a.csv"])
    for seed in range(40 * ROUNDS):
        random = np.random.default_rng([seed, zlib.crc32(kind.encode())])
        name = list(files)[seed % len(files)]
        start = 3200 * (kind == "segy")
        Path(name).write_bytes(
            files[name][:start] + spoiled(files[name][start:], random) if seed else random.bytes(999)
        )
        if ends_well(tuitomo, "info", first, *more) and seed % 4 == 1:
            if kind.startswith("model"):
                ends_well(tuitomo, "forward", first, "rays.csv", "--out", "o.csv")
            else:
                geometry = {"ramac": 1, "msis": 1, "nanomapper": 1}.get(kind, 0) * ["--separation", 4]
                ends_well(tuitomo, "qc" if seed % 8 == 1 else "quick", first, *more, *geometry)
        Path(name).write_bytes(files[name])


@pytest.mark.slow
@pytest.mark.parametrize("target", ["project.toml", "journal.log", "a journal line that is whole", "arrays"])
def test_a_spoiled_project(tuitomo, tmp_path, target):
    steps = (
        ["show"],
        ["petrophysics"],
        ["export", "--model", "m.csv"],
        ["undo"],
        ["check", "--restore"],
        ["recipe", "--out", "r.toml"],
    )
    steps += (["invert", "lens", "--method", "sirt", "--iterations", 1],)
    for seed in range((28 if target == "project.toml" else 7) * ROUNDS):
        random, site = np.random.default_rng(seed), shutil.copytree(RELEASED, tmp_path / "site")
        file = {"arrays": random.choice(sorted(site.glob("arrays/*"))), "project.toml": site / target}.get(
            target, site / "journal.log"
        )
        if target.startswith("a journal"):
            lines = file.read_bytes().splitlines()
            text = spoiled(lines[at := random.integers(len(lines))][9:], random).replace(b"\n", b"")
            lines[at] = b"%08x %s" % (zlib.crc32(text), text)
            file.write_bytes(b"\n".join([*lines, b""]))
            (site / "project.toml").unlink()
        else:
            file.write_bytes(spoiled(file.read_bytes(), random))
        assert ends_well(tuitomo, "info", site), seed
        ends_well(tuitomo, steps[seed % len(steps)][0], site, *steps[seed % len(steps)][1:])
        shutil.rmtree(site)
        Path("r.toml").unlink(missing_ok=True)

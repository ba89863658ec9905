"""Reading a table of 100,000 rays against numpy's own text reader, and refusing one that is over the limit."""

import tempfile
import timeit
from contextlib import suppress
from pathlib import Path

import numpy as np

from tests.support.surveys import crosshole, write_table
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.errors import InputError


def best(work) -> float:
    return min(timeit.repeat(work, "import gc; gc.enable()", number=1, repeat=3))


def refuse(path: Path) -> None:
    with suppress(InputError):
        read_file(path, ReadOptions())
        raise SystemExit("It was not refused")


def main(folder: Path) -> None:
    tx, rx = (ends[:100_000] for ends in crosshole(317, 0.05))
    file = write_table(folder / "t.csv", tx, rx, np.linalg.norm(rx - tx, axis=1) * 10, 0.25)
    ours = best(lambda: read_file(file, ReadOptions()))
    plain = best(lambda: np.genfromtxt(file, delimiter=",", names=True))
    print(f"100,000 rays: {ours:.2f} s, which is {ours / plain:.1f} times numpy.genfromtxt")
    file.write_text("tx_x,tx_z,rx_x,rx_z,time_ns\n" + "0,-1,6,-1,66\n" * 2_000_001)
    print(f"2,000,001 rays: refused in {best(lambda: refuse(file)):.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

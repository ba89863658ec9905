"""Bytes and milliseconds for each key, through a pseudo-terminal of 120 by 36 with 256 colours, on t0302."""

import compileall
import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import tuitomo
from tests.support.field import SIX, flags, geometry_of
from tests.support.terminal import Terminal

# The keys that prepare each trial, and those that are timed.
KEYS = {
    "cursor move": ("", "lhllhlllhh" * 2),
    "next trace": ("", "j" * 20),
    "pick and advance": ("", " " * 20),
    "next fan": ("", "J" * 20),
    "next fan, enlarged": ("m", "J" * 10),
    "cursor on a tomogram": ("5j", "jjlkkh" * 2),
    "next fan, as the other of image and wiggles": ("v", "J" * 10),
}
EVERY_KEY = " \rhlHL,.bwjkJKxdeEnNauU+-0<>vJjtttv"
MODEM = 7000  # bytes a second


def picking(project: Path, *words: str, **options: object) -> Terminal:
    terminal = Terminal(project, *words, **options)
    terminal.wait_for("project")
    terminal.type("2/500\r")
    terminal.wait_for("trace 500 of")
    terminal.settle(1.5)
    return terminal


def first_frame(project: Path) -> float:
    with Terminal(project) as terminal:
        while b"import" not in terminal.received:
            terminal.pump(0.002)
        return time.perf_counter() - terminal.started


def backlog(project: Path, key: str, *words: str, **options: object) -> float:
    """Seconds until the screen is still, after a key is held for three seconds at 30 a second."""
    with picking(project, *words, **options) as terminal:
        start = time.perf_counter()
        for press in range(90):
            terminal.type(key[press // 15 % len(key)])
            while time.perf_counter() < start + (press + 1) / 30:
                terminal.pump(0.002)
        released = time.perf_counter()
        return max(terminal.settle(0.5)[1] - released, 0)


def main(project: Path) -> None:
    compileall.compile_dir(Path(tuitomo.__file__).parent, quiet=1)  # as an installer does
    quick = [
        sys.executable,
        "-m",
        "tuitomo",
        "quick",
        SIX / "t0302.rad",
        *flags(**geometry_of("t0302")),
        "--project",
        project,
    ]
    subprocess.run(quick, check=True, capture_output=True)
    print(f"first frame: {np.median([first_frame(project) for _ in range(5)]):.2f} s")
    for pixels, (name, (before, keys)) in itertools.product((None, "sixel", "kitty"), KEYS.items()):
        with picking(project, pixels=pixels) as terminal:
            terminal.press(before, 0.5)
            sizes, seconds = np.array([terminal.press(key, 0.12) for key in keys]).T
            print(
                f"{pixels or 'characters'}, {name}: median {np.median(sizes):.0f} B, most {sizes.max():.0f} B;", end=" "
            )
            print(f"median {1e3 * np.median(seconds):.0f} ms, most {1e3 * seconds.max():.0f} ms")
    with picking(project, "--low-bandwidth") as terminal:
        size, key = max((terminal.press(key)[0], key) for key in EVERY_KEY)
        print(f"low bandwidth: at most {size} B, for {key!r}")
    print(f"held j: still {backlog(project, 'j'):.2f} s after release; held J and K: {backlog(project, 'JK'):.2f} s")
    for words in ((), ("--low-bandwidth",)):
        print(
            f"held j at 56 kbit/s {' '.join(words)}:",
            f"still {backlog(project, 'j', *words, speed=MODEM):.2f} s after release",
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch) / "site")

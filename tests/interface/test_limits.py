"""What is too large is refused in words, by a process that has little memory; and what is no number goes no further."""

import resource
import struct
import subprocess
import sys
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support import instruments
from tests.support.driving import running
from tests.support.pulses import pulses
from tests.support.surveys import crosshole, layered_table
from tuitomo.formats import segy_export
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey import capacity
from tuitomo.survey.picks import Status
from tuitomo.survey.recording import Recording
from tuitomo.workflow.picking import suggestions

CAP = 1_500_000_000


def capped(*words):
    """Each thread reserves address space, so their number is held too."""
    done = subprocess.run(
        ["env", "OPENBLAS_NUM_THREADS=1", sys.executable, "-m", "tuitomo", *map(str, words)],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
        timeout=120,
    )
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    return done.stderr


def sparse(name, start, size):
    with Path(name).open("wb") as file:
        file.write(start)
        file.truncate(int(size))
    return name


def bomb(name, member):
    """Each member says that it holds 3 GB."""
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(2):
            archive.writestr(f"{number}{member}", bytes(1000))
            archive.filelist[-1].file_size = 3_000_000_000
    return name


def recording(stations, samples=64):
    tx, rx = crosshole(stations, 6 / stations)
    values = pulses(5 * np.linalg.norm(rx - tx, axis=1), np.full(len(tx), 100), 8, samples)
    return Recording(
        (values + np.random.default_rng(0).normal(size=values.shape)).astype(np.float32),
        2e-9,
        "ns",
        tx=tx,
        rx=rx,
        t0=0.0,
    )


@pytest.mark.slow
def test_a_file_or_an_archive_that_is_too_large():
    table, traces = layered_table(Path("t.csv")).read_bytes(), instruments.segy(np.ones((1, 40)), {})
    packed = zlib.compress(struct.pack("<II", 14, 4_200_000_000) + bytes(1000))
    Path("a.mat").write_bytes(b"MATLAB".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed)
    for file, message in (
        (sparse("a.csv", table * 3, 1e9), "the limit is 0.3 GB"),
        (sparse("a.sgy", traces, 3600 + 400 * 2e7), "the limit is 4 GB"),
        (sparse("b.sgy", traces, 3600 + 400 * 5e6), "needs about 4 GB of memory"),
        (bomb("a.gpz", ".hd"), "unpacks to 6 GB"),
        (bomb("a.npz", ".npy"), "unpacks to 6 GB"),
        ("a.mat", "unpacks to 4.2 GB"),
        ("/dev/zero", "a pipe or a device"),
    ):
        assert message in capped("info", file)


@pytest.mark.slow
def test_a_job_that_cannot_fit_says_what_to_change():
    table = layered_table(Path("t.csv"))
    assert "the limit is 250000. Choose a larger cell" in capped("quick", table, "--cell", 0.001)
    assert "GB is free. Ask for fewer --simulations" in capped("quick", table, "--cell", 0.04, "--simulations", 10_000)
    segy_export.write(Path("a.sgy"), recording(70, 4000))
    assert "Checking 4,900 traces needs about 1.8 GB" in capped("qc", "a.sgy")


def test_too_many_traces(tuitomo, monkeypatch):
    assert capacity.MAX_TRACES > 1e6
    monkeypatch.setattr(capacity, "MAX_TRACES", 100)
    assert "144 rays or rows, and the limit is 100" in tuitomo.refusal("info", layered_table(Path("t.csv")))


def test_samples_that_are_no_numbers_are_named_and_taken_as_zero(tuitomo):
    sound = recording(12, 128)
    values = sound.samples.copy()
    values[7, 3], values[20], values[50, 100] = np.nan, np.inf, -3e38
    segy_export.write(Path("a.sgy"), replace(sound, samples=values))
    assert np.isfinite(read_file(Path("a.sgy"), ReadOptions())[1].samples ** 2).all()
    facts = tuitomo("quick", "a.sgy", "--method", "sirt")
    assert ("130 samples, from trace 8 on" in facts["warnings"][0], facts["rays"]) == (True, 143)


@pytest.mark.slow
async def test_browsing_100_000_traces_works_on_a_few_of_them_at_a_time(tuitomo, monkeypatch):
    segy_export.write(Path("a.sgy"), recording(317))
    tuitomo("import", "p", "a.sgy")
    asked, find = [], suggestions.find_arrivals
    monkeypatch.setattr(suggestions, "find_arrivals", lambda *words: asked.append(words[-1]) or find(*words))
    async with running(Path("p"), "picking") as user:
        await user.press("space J slash")
        await user.fill(go_to=100_400)
        await user.press("space")
        assert "trace 100401 of 100489" in user.text
        picks, gather = user.project.picks("a"), user.screen.session.gather
        np.testing.assert_allclose(picks.time[[0, 100_399]], 1e-8 * gather.table.distance[[0, 100_399]], atol=2e-9)
        assert (picks.count(Status.MANUAL), [part.stop - part.start < 3000 for part in asked]) == (2, [True, True])

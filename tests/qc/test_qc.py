import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import signal

from tests.support.faults import FAULTS, clean_survey, inspected, is_found, planted
from tests.support.field import SIX, flags, geometry_of
from tests.support.surveys import crosshole, write_table
from tuitomo.engine.signal.spectra import burg, welch
from tuitomo.formats import ramac
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.findings import name_traces
from tuitomo.survey.recording import Recording
from tuitomo.workflow.demo import SAMPLE

SURVEY_ERRORS = "hole-position", "angle-bias", "late-picks", "statics", "outliers"


@cache
def clean(seed):
    return *(survey := clean_survey(seed)), inspected(*survey)


def qc(tuitomo, *words):
    """The verdict, and the findings of each code. The exit status must agree with the verdict."""
    status, out, err = tuitomo.raw("qc", *words, "--json")
    assert status < 2, err
    facts, by_code = json.loads(out), {}
    assert status == (facts["verdict"] == "fail")
    for finding in facts["findings"]:
        by_code.setdefault(finding["code"], []).append(finding)
    return facts["verdict"], by_code


@pytest.mark.parametrize("seed", range(8))
def test_a_clean_survey_passes_with_or_without_its_geometry(seed):
    recording, geometry, inspection = clean(seed)
    assert (inspection.verdict, inspection.findings) == ("pass", [])
    assert inspected(recording, type(geometry)()).findings == []


def test_stations_with_no_known_depths_are_named_by_their_numbers(tuitomo, tmp_path):
    recording = clean(0)[0]
    (tmp_path / "fans").mkdir()
    for number, depth in enumerate(np.unique(recording.tx_depth), 1):
        samples = recording.samples[recording.tx_depth == depth] * (number != 5)
        ramac.write(tmp_path / f"fans/fan{number:02}.rad", Recording(samples, recording.dt, "ns"))
    (dead,) = qc(tuitomo, "fans")[1]["dead"]
    assert dead["message"].startswith("Tx 5 (traces")


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("seed", range(2))
def test_a_planted_fault_is_found_and_located(fault, seed):
    found, inspection = planted(*clean(seed), fault, seed)
    assert found, inspection.findings


@pytest.mark.parametrize(("code", "how"), [("angle-bias", {"antenna": 0.4}), ("air-wave", {"air": True})])
def test_long_antennas_and_the_air_wave(code, how):
    assert is_found(inspected(*clean_survey(0, **how)), code, None)


@pytest.mark.parametrize("fans", [[0], [5, 6, 7], [-4, -3, -2, -1]])
def test_a_shift_of_an_end_fan_a_run_of_fans_or_all_that_follow(fans):
    recording, geometry, _ = clean(1)
    late, samples = np.isin(recording.tx_depth, np.unique(recording.tx_depth)[fans]), recording.samples.copy()
    samples[late] = np.roll(samples[late], 10, axis=1)
    (finding,) = inspected(replace(recording, samples=samples), geometry).findings
    assert (finding.code, finding.traces) == ("time-shift", tuple(np.flatnonzero(late)))
    assert float(finding.message.split("by ")[1].split()[0]) == pytest.approx(5, abs=1)


def test_lossy_ground_gives_an_aperture_and_a_survey_of_noise_fails():
    recording, geometry, inspection = next(
        survey for survey in map(clean, range(8)) if survey[2].inputs["survey"].picked.mean() < 0.9
    )
    assert inspection.aperture("survey").angles[1] < inspection.inputs["survey"].table.angle.max()
    noise = np.random.default_rng(0).normal(0, 20, recording.samples.shape).astype(np.int16)
    assert [
        (found.code, found.severity) for found in inspected(replace(recording, samples=noise), geometry).findings
    ] == [("low-snr", "fail")]


@pytest.mark.slow
def test_the_samples_bad_traces_are_named_from_files_and_from_a_project(tuitomo, sample, site):
    for words in ([sample], [site], [site, SAMPLE]):
        verdict, found = qc(tuitomo, *words)
        traces = {code: findings[0]["traces"] for code, findings in found.items()}
        assert (verdict, traces) == ("warn", {"dead": [137, 138], "reversed-polarity": [212], "low-snr": [301, 420]})
    assert "Verdict: warn" in tuitomo.raw("qc", sample)[1]


@pytest.mark.slow
def test_air_shots_that_drift_or_fail(tuitomo, sample):
    after = read_file(path := sample.with_name("air-after.rad"), ReadOptions())[1]
    words = (
        sample,
        "--separation",
        6,
        "--air-before",
        sample.with_name("air-before.rad"),
        "--air-after",
        path,
        "--air-distance",
        3,
    )
    samples = np.roll(after.samples, 6, axis=1)
    samples[2], samples[5] = np.roll(samples[2], 30), 40
    ramac.write(path, replace(after, samples=samples, header={}))
    _, found = qc(tuitomo, *words)
    assert (found["bad-air-shot"][0]["traces"], found["bad-air-shot"][0]["gather"]) == ([3, 6], "air-after")
    drift = float(found["drift"][0]["message"].split()[4])
    ramac.write(path, replace(after, samples=0 * samples, header={}))
    assert qc(tuitomo, *words)[0] == "fail"
    assert drift == pytest.approx(0.8 + 6 * 0.5, abs=0.15)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "words"),
    [
        (".rad", b"TIMEWINDOW:200", b"TIMEWINDOW:400", "TIMEWINDOW"),
        (".tlf", b"11.50        3.00", b"10.00        3.00", "Tx 3 m"),
    ],
)
def test_headers_that_contradict_themselves(tuitomo, sample, suffix, old, new, words):
    sample.write_bytes(sample.read_bytes() + b"DISTANCE INTERVAL:0.5\r\n")
    assert "header-conflict" not in qc(tuitomo, sample)[1]
    sample.with_suffix(suffix).write_bytes(sample.with_suffix(suffix).read_bytes().replace(old, new))
    assert words in qc(tuitomo, sample)[1]["header-conflict"][0]["message"]


def test_a_seismic_table_with_a_late_receiver_and_one_in_the_wrong_unit(tuitomo, tmp_path):
    tx, rx = crosshole()
    time = np.linalg.norm(rx - tx, axis=1) / 2 + np.random.default_rng(0).normal(0, 0.005, 144) + 0.2 * (rx[:, 2] == -3)
    _, found = qc(tuitomo, write_table(tmp_path / "t.csv", tx, rx, time, unit="ms"))
    assert (list(found), found["time-shift"][0]["stations"]) == (["time-shift"], ["Rx 3 m"])
    verdict, found = qc(tuitomo, write_table(tmp_path / "t.csv", tx, rx, time, unit="s"))
    assert (verdict, next(iter(found))) == ("fail", "implausible-velocity")


@pytest.mark.slow
@pytest.mark.data("ramac-six-holes")
def test_three_faults_together_in_t0302(tuitomo, field, tmp_path):
    recording = read_file(SIX / "t0302.rad", ReadOptions())[1]
    samples, late, turned, zeroed = (
        recording.samples.copy(),
        np.arange(21 * 49, 22 * 49),
        np.arange(30 * 49, 31 * 49),
        [500, 501, 1800],
    )
    samples[late], samples[turned], samples[zeroed] = np.roll(samples[late], 8, axis=1), -samples[turned], 0
    ramac.write(tmp_path / "t.rad", replace(recording, samples=samples))
    for geometry in ({}, geometry_of("t0302")):
        _, found = qc(tuitomo, "t.rad", *flags(**geometry))
        for code, traces in (("time-shift", late), ("reversed-polarity", turned), ("dead", zeroed)):
            assert [finding["traces"] for finding in found[code]] == [[trace + 1 for trace in traces]]
        assert found["time-shift"][0]["message"].startswith("Tx 6.3 m")
        assert sum(len(found[code]) for code in found if code not in SURVEY_ERRORS) < 8


@pytest.mark.slow
@pytest.mark.data("ramac-six-holes", "tree-sonic")
def test_the_faults_that_the_field_data_really_have(tuitomo, field):
    for words in ([SIX / "ap0302.rad"], [SIX / "t0302.rad", *flags(**geometry_of("t0302"))]):
        assert qc(tuitomo, *words)[1]["bad-air-shot"][0]["traces"] == [1, 2, 3]
    (air_wave,) = qc(tuitomo, SIX / "t0102.rad")[1]["air-wave"]
    assert 1 in air_wave["traces"]
    assert max(air_wave["traces"]) <= 10 * 46  # the first ten fans, and traces count from 1
    assert "538.00 µs" in qc(tuitomo, field / "tree-sonic/Runtimes.mat")[1]["repeat-mismatch"][0]["message"]
    assert "repeat-mismatch" in qc(tuitomo, SIX / "t0102.rad", SIX / "t0102b.rad", *flags(**geometry_of("t0102")))[1]


@pytest.mark.data("synthetic")
@pytest.mark.parametrize("name", ["synthetic/strata.csv", "synthetic/block.csv"])
def test_sound_tables_pass(tuitomo, field, name):
    verdict, found = qc(tuitomo, field / name)
    assert (verdict, list(found)) == ("pass", ["anisotropy"] * ("block" in name))


def test_traces_are_named_in_runs():
    assert name_traces((2, 6, 7, 8, 20, 30, 31), 2) == "traces 3, 7-9 and 3 more"


def test_welch_agrees_with_scipy_and_burg_with_a_known_process():
    values = signal.lfilter([1], filters := [1, -1.2, 0.8], np.random.default_rng(0).normal(size=(1, 40_000)))
    frequencies, expected = signal.welch(values, window=np.hanning(66)[1:-1], noverlap=48, detrend=False)
    np.testing.assert_allclose(welch(values, 64, frequencies)[0, 1:-1], expected[0, 1:-1], rtol=1e-9)
    exact = 2 * np.abs(signal.freqz([1], filters, frequencies, fs=1)[1]) ** 2
    np.testing.assert_allclose(burg(values, 4, frequencies)[0], exact, rtol=0.08)


def test_findings_are_wrapped_to_the_terminal(tuitomo, sample, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = [line for line in tuitomo.raw("qc", sample)[1].splitlines() if line.startswith(("warn", " "))]
    assert (max(map(len, lines)) <= 80, any(line.startswith(" " * 28) for line in lines)) == (True, True)


@pytest.mark.data("arrenaes")
def test_arrenaes_has_no_fault_but_what_may_be_tilted_anisotropy(tuitomo, field):
    _, found = qc(tuitomo, field / "arrenaes/AM13_data.mat")
    assert list(found) == ["hole-position", "angle-bias"]
    assert "anisotropy" in found["angle-bias"][0]["message"]
    assert float(found["hole-position"][0]["message"].split()[6]) == pytest.approx(0.15, abs=0.05)

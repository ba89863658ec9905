"""Instrument files whose headers are wrong, ambiguous or junk: the other evidence decides, or the cause is named."""

import struct
from pathlib import Path

import numpy as np
import pytest
import segyio

from tests.formats.test_what_files_state import SAMPLES, read, revised
from tests.support import instruments
from tests.support.pulses import pulses
from tuitomo.formats.text import possible_dates
from tuitomo.survey.errors import InputError

WAVES = pulses(np.arange(20.0, 26), np.full(6, 0.2), 24, 200) + np.random.default_rng(0).normal(0, 1e-3, (6, 200))


def by_segyio(code, extended=0, samples=WAVES):
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount, spec.ext_headers = code, range(samples.shape[1]), len(samples), extended
    with segyio.create("a.sgy", spec) as file:
        file.trace = samples.astype("f4")
    return Path("a.sgy").read_bytes()


@pytest.mark.parametrize("stored", [1, 5])
@pytest.mark.parametrize("stated", [1, 5])
def test_ibm_and_ieee_floats_are_told_apart_whatever_the_header_says(stored, stated):
    data = revised(by_segyio(stored), 0, b3225=("H", stated))
    found = read("a.sgy", data)
    np.testing.assert_allclose(found.samples, WAVES, atol=1e-6)
    assert any("against byte 3225" in warning for warning in found.warnings) == (stored != stated)
    assert not np.allclose(read("a.sgy", data, headers=f"format={6 - stored}").samples, WAVES, atol=0.01)


def test_ibm_floats_that_are_not_normalised():
    counts = np.round(WAVES * 2**20).astype(np.int64)  # a recorder with one exponent
    words = ((counts < 0) << 31 | 65 << 24 | np.abs(counts)).astype(np.uint32)
    found = read("a.sgy", instruments.segy(words.view("f4"), {}, binary={3225: 1}))
    np.testing.assert_array_equal(found.samples, counts / 2**20)


def test_a_vendors_sample_code_is_named():
    data = instruments.segy(SAMPLES, {115: ("h", 80)}, binary={3225: 6, 3221: 80})
    with pytest.raises(InputError, match=r"code \(byte 3225\) is 6, but its size fits samples of 1 bytes"):
        read("a.sgy", data)
    assert read("a.sgy", data, headers="format=8").samples.shape == (3, 80)


def test_extended_text_in_revision_0_is_no_trace():
    samples = WAVES[:, :100]  # five traces of these would fill the text block
    np.testing.assert_allclose(read("a.sgy", by_segyio(5, 1, samples)).samples, samples, atol=1e-6)


def test_positions_that_are_floats():
    def bits(values):
        return "i", np.array(values, "f4").view("i4")

    found = read(
        "a.sgy", instruments.segy(SAMPLES, {197: bits(4.5), 233: bits([0, 2, 26])}), headers="tx_depth=197,rx_depth=233"
    )
    assert (found.tx_depth.tolist(), found.rx_depth.tolist()) == ([4.5] * 3, [0, 2, 26])
    assert read("a.sgy", instruments.segy(SAMPLES, {81: bits(10), 41: bits(-3.5)})).rx[0].tolist() == [10, 0, -3.5]
    northing = {71: ("h", -1000), 77: ("i", 1_100_000_000), 85: ("i", 1_100_005_000)}  # its bits make a float too
    assert read("a.sgy", instruments.segy(SAMPLES, northing)).rx[0, 1] == 1_100_005


@pytest.mark.parametrize("byte", [105, 107, 109])
def test_a_time_zero_far_outside_the_record_is_junk(byte):
    found = read("a.sgy", instruments.segy(SAMPLES, {byte: ("h", -22950)}))
    assert (found.t0, "not used" in found.conflicts[0]) == (None, True)


@pytest.mark.parametrize(
    ("text", "microseconds", "conflicts"),
    [
        ("SAMPLE INTERVAL 20.833 US", 20.833, 0),
        ("Sample interval (ms): 0.020833", 20.833, 0),
        ("SAMPLING RATE = 48 KHZ", 1e3 / 48, 0),
        ("SAMPLE INTERVAL 20 US", 20, 0),
        ("SAMPLE INTERVAL 0.25 MS", 20, 1),
    ],
)
def test_an_interval_that_was_rounded_is_taken_from_the_text(text, microseconds, conflicts):
    found = read("a.sgy", instruments.segy(SAMPLES, {}, interval=20, text=text))
    assert (found.dt * 1e6, len(found.conflicts)) == (pytest.approx(microseconds), conflicts)


def test_seg2_under_a_ramac_name_with_a_gps_fix_for_its_receivers():
    labels = [["SAMPLE_INTERVAL 0.001", "SOURCE_LOCATION 0", "RECEIVER_LOCATION -105.2211 39.7512 1800"]] * 4
    found = read("LINE.RAD", instruments.seg2([bytes(40)] * 4, 20, 1, labels, units="NONE"))
    assert (found.samples.shape, found.rx, "GPS" in found.warnings[0]) == ((4, 20), None, True)


@pytest.mark.parametrize(
    ("text", "dates"),
    [
        ("07/MAR/2018", ("2018-03-07",)),
        ("03/25/2025", ("2025-03-25",)),
        ("25.03.2025 10:00", ("2025-03-25",)),
        ("Mar 5, 2025", ("2025-03-05",)),
        ("2025-03-04", ("2025-03-04",)),
        ("03/10/2025", ("2025-10-03", "2025-03-10")),
        ("unknown", ()),
    ],
)
def test_every_reading_of_a_date(text, dates):
    assert possible_dates(text) == dates


def test_a_gssi_channel_and_its_range_gain():
    flat = np.round(WAVES * 2000)
    gained = np.round(flat * 10 ** (np.linspace(0, 30, 200) / 20))
    scans = np.stack([0 * flat, gained], axis=1).reshape(12, 200) + 32768
    data = bytearray(instruments.dzt(scans.astype("<u2"), channels=2))
    struct.pack_into("<2H", data, 48, 128, 11)
    struct.pack_into("<BH2f", data, 128, 0x3B, 2, 0, 30)
    np.testing.assert_allclose(read("a.dzt", bytes(data), channels="2").samples[:, 2:], flat[:, 2:], atol=0.5)
    with pytest.raises(InputError, match="it has 2 channels"):
        read("a.dzt", bytes(data), channels="3")

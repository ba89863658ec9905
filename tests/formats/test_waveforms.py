import struct
import zipfile

import numpy as np
import pytest
from scipy.io import savemat

from tests.support import instruments
from tests.support.field import FOLDERS
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.errors import InputError

SAMPLES = np.random.default_rng(0).integers(-3000, 3000, (4, 40)).astype("<i2")


def read(path, **options):
    return read_file(path, ReadOptions(**options))[1]


def put(path, data):
    path.write_bytes(data)
    return path


def test_ramac_by_any_of_its_files_in_any_case(sample):
    whole = read(sample)
    assert (whole.samples.shape, whole.dt * 1e9, whole.tx_offset) == ((576, 400), pytest.approx(0.5), 0.665)
    assert whole.rx_depth[22:26].tolist() == [11, 11.5, 11.5, 11]  # the second fan comes back up
    data, fans = (sample.with_suffix(suffix) for suffix in (".rd3", ".tlf"))
    for path in (data.rename(data.with_name(data.name.upper())), fans.rename(fans.with_suffix(".TLF"))):
        assert np.array_equal(read(path).samples, whole.samples)
        assert np.array_equal(read(path).tx_depth, whole.tx_depth)


def test_rd7_and_a_header_with_nul_bytes(sample):
    wide = read(sample).samples.astype("<i4") * 1000
    put(sample.with_suffix(".rd7"), wide.tobytes())
    put(sample, sample.read_bytes().replace(b"Borehole", b"Borehole\0\0\0"))
    assert np.array_equal(read(sample).samples, wide)


def test_a_time_window_that_conflicts_is_reported(sample):
    put(sample, sample.read_bytes().replace(b"TIMEWINDOW:200", b"TIMEWINDOW:400"))
    assert "TIMEWINDOW" in read(sample).conflicts[0]


@pytest.mark.parametrize("kind", ["<i2", "<f4"])
@pytest.mark.parametrize(
    ("mode", "line", "tx", "rx"),
    [
        ("Trans - MOG", "MOG: Tx = 3.5, Rx start = 1.0", [3.5] * 4, [1, 1.25, 1.5, 1.75]),
        ("Trans. - ZOP", "ZOP Tx = 2 Rx = 2", [2, 2.25, 2.5, 2.75], [2, 2.25, 2.5, 2.75]),
        ("Trans - VRP", "VRP offset = 4 height = 0 Rx = 0.5", [4] * 4, [0.5, 0.75, 1, 1.25]),
    ],
)
def test_ekko_borehole_modes(tmp_path, kind, mode, line, tx, rx):
    header, data = instruments.ekko(SAMPLES.astype(kind), line, mode, units="ft")
    put(tmp_path / "a.dt1", data)
    found = read(put(tmp_path / "A.HD", header))
    assert np.array_equal(found.samples, SAMPLES)
    np.testing.assert_allclose([found.tx_depth, found.rx_depth], np.array([tx, rx]) * 0.3048)
    assert (found.dt * 1e9, found.t0 * 1e9, found.separation, found.vrp) == pytest.approx(
        (2.5, 26.25, 1.524, "VRP" in mode)
    )


def test_a_gpz_is_one_gather_in_natural_order(tmp_path):
    with zipfile.ZipFile(tmp_path / "site.gpz", "w") as archive:
        for number in (10, 2, 1):
            for suffix, data in zip(
                ("HD", "DT1"), instruments.ekko(SAMPLES, f"MOG Tx = {number} Rx = 0", "Trans - MOG"), strict=True
            ):
                archive.writestr(f"Lineset/LINE{number}.{suffix}", data)
    assert read(tmp_path / "site.gpz").tx_depth.tolist() == [1] * 4 + [2] * 4 + [10] * 4


PLACED = {
    71: ("h", -100),
    69: ("h", 10),
    73: ("i", 150),
    81: ("i", 750),
    45: ("i", 2),
    49: ("i", 1),
    41: ("i", [0, -1, -2, -3]),
}


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("su", [False, True])
def test_segy_and_su_in_either_byte_order_with_scalars(tmp_path, order, su):
    kind, found = read_file(put(tmp_path / "shot.dat", instruments.segy(SAMPLES, PLACED, order, su=su)), ReadOptions())
    assert (kind, found.dt, found.time_unit) == ("su" if su else "segy", pytest.approx(5e-4), "ms")
    assert np.array_equal(found.samples, SAMPLES)
    assert (found.tx[0].tolist(), found.rx[2].tolist()) == ([1.5, 0, 10], [7.5, 0, -20])


def test_segy_header_mapping(tmp_path):
    path = put(tmp_path / "a.sgy", instruments.segy(SAMPLES, PLACED | {37: ("i", [5, 10, 15, 20])}))
    found = read(path, headers="tx_depth=49, rx_depth=37*0.1")
    assert (found.tx, found.tx_depth.tolist(), found.rx_depth.tolist()) == (None, [10] * 4, [0.5, 1, 1.5, 2])
    assert read(path, headers="rx_z=37*-1").rx[:, 2].tolist() == [-5, -10, -15, -20]
    with pytest.raises(InputError, match="rx_z=38"):
        read(path, headers="rx_z=38")


def test_radar_segy_has_picoseconds(tmp_path):
    plain = put(tmp_path / "a.sgy", instruments.segy(SAMPLES, PLACED))
    labelled = put(tmp_path / "b.sgy", instruments.segy(SAMPLES, PLACED, text="C 1 GPR SURVEY"))
    for found in (read(plain, time_unit="ns"), read(labelled)):
        assert (found.dt * 1e9, found.time_unit) == (pytest.approx(0.5), "ns")
    assert "speaks of radar" in read(labelled).warnings[0]


def test_a_disputed_or_missing_interval_is_never_taken_as_4_ms(tmp_path):
    disputed = read(put(tmp_path / "a.sgy", instruments.segy(SAMPLES, {}, binary={3217: 250})))
    assert (disputed.dt, "--dt" in disputed.conflicts[0]) == (pytest.approx(250e-6), True)
    assert read(put(tmp_path / "b.sgy", instruments.segy(SAMPLES, {}, interval=0))).dt is None


@pytest.mark.parametrize("order", "<>")
def test_seg2_packed_samples_delay_and_feet(tmp_path, order):
    block = struct.pack(order + "H4h", 0xF310, 5, -8, 1, -1)  # exponents 0, 1, 3, 15; -8 and -1 are -7 and -0
    labels = ["SAMPLE_INTERVAL 0.001", "DELAY -0.02", "SOURCE_LOCATION 10", "RECEIVER_LOCATION 20 0 -30"]
    found = read(put(tmp_path / "1.dat", instruments.seg2([block], 4, 3, [labels], order)))
    assert (found.samples.tolist(), found.t0) == ([[5, -14, 8, 0]], 0.02)
    np.testing.assert_allclose([found.tx[0], found.rx[0]], [[3.048, 0, 0], [6.096, 0, -9.144]])


def test_nanomapper_along_holes_and_with_true_positions(tmp_path):
    data = {"ntrace": 4, "nptsptrc": 40, "timec": 0.8, "rdata": SAMPLES.T * 1.0, "tunits": "ns", "cunits": "m"}
    data |= {"Tx_x": np.zeros(4), "Tx_y": np.zeros(4), "Tx_z": np.ones(4), "Rx_x": np.full(4, 3), "Rx_y": np.zeros(4)}
    data |= {"Rx_z": np.arange(4), "TxOffset": 0.665, "RxOffset": 0.5, "rnomfreq": 100, "date": "15-Oct-2012"}
    savemat(tmp_path / "a.mat", {"data": data | {"csurvmod": "SURVEY MODE = Trans. - VRP"}})
    savemat(tmp_path / "b.mat", {"data": data | {"comment": "true positions"}})
    logged, free = read(tmp_path / "a.mat"), read(tmp_path / "b.mat")
    assert np.array_equal(logged.samples, SAMPLES)
    assert (logged.rx_depth.tolist(), logged.rx_offset, logged.vrp, *logged.dates) == (
        [0, 1, 2, 3],
        0.5,
        True,
        "2012-10-15",
    )
    assert (free.rx[3].tolist(), free.rx_depth, free.dt * 1e9) == ([3, 0, 3], None, pytest.approx(0.8))


def test_msis_with_a_tlf(tmp_path):
    header = "Number of channels : 4\nSampling rate (MHz) : 10\nNumber of saved pts : 40\n" + "*" * 30
    np.savetxt(tmp_path / "lab.txt", SAMPLES.T, "%d", header=header, comments="")
    (tmp_path / "lab.tlf").write_text("#\n0 3 0 0.3 0.1\n")
    found = read(tmp_path / "lab.txt")
    assert np.array_equal(found.samples, SAMPLES)
    assert (found.dt * 1e6, found.time_unit, found.rx_depth[1]) == (pytest.approx(0.1), "us", pytest.approx(0.1))


@pytest.mark.data("ekko", "ramac-fans", "ramac-six-holes", "refraction-seg2", "segy")
@pytest.mark.parametrize(
    ("name", "shape", "dt"),
    [
        ("ramac-six-holes/t0302.rad", (2254, 550), 0.48962),
        ("ramac-six-holes/t0102.rd3", (2068, 550), 0.48962),
        ("ramac-fans", (27 * 40, 512), 0.80119),
        ("ekko/WARR/XLINE00.HD", (164, 1900), 0.4),
        ("ekko/ComOffs/XLINE00.DT1", (531, 1500), 0.8),
        ("refraction-seg2", (216, 4000), 0.25),
        ("segy/f3.sgy", (414, 75), 4),
        ("segy/negative_delay_seg2.dat", (24, 1500), 1),
        ("segy/20180307_031245000.0.seg2", (1, 2048), 0.125),
        ("segy/small.su", (25, 50), None),
    ],
)
def test_field_recordings(tuitomo, field, name, shape, dt):
    facts = tuitomo("info", field / name)
    assert ((facts["traces"], facts["samples"]), facts["dt"]) == (shape, dt and pytest.approx(dt, 1e-4))


@pytest.mark.data("segy")
def test_field_samples_match_their_references(field):
    references = sorted((field / "segy").glob("*.npy"))
    assert len(references) == 5
    for reference in references:
        assert np.array_equal(read(reference.with_suffix("")).samples.ravel(), np.load(reference).ravel()), reference
    assert np.array_equal(
        read(field / "segy/1.su_first_trace").samples.ravel(), np.load(field / "segy/1.sgy_first_trace.npy").ravel()
    )


@pytest.mark.data("segy")
def test_packed_field_samples_form_a_smooth_wave(field):
    """A wrong exponent order would scatter neighbouring samples by powers of two."""
    trace = read(field / "segy/20180307_031245000.0.seg2").samples[0] * 1.0
    assert np.std(np.diff(trace, 2)) < 0.02 * np.std(trace)


@pytest.mark.parametrize("folder", [pytest.param(folder, marks=pytest.mark.data(folder)) for folder in FOLDERS])
def test_every_field_file_is_understood(tuitomo, field, folder):
    no_inputs = ("dobs.mat", "positions.csv", "authors-picks.csv")  # other programs' own files
    files = [
        path
        for path in (field / folder).rglob("*")
        if path.is_file() and "LICENSE" not in path.name and path.suffix not in (".md", ".npy")
    ]
    assert files
    assert all(tuitomo("info", path)["format"] for path in files if path.name not in no_inputs)

"""What a recording or a table states is used or reported: times, gains, positions and units."""

import struct
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.io import savemat

from tests.support import instruments, surveys
from tests.support.pulses import pulses
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.store.project import Project
from tuitomo.workflow.data.gather import Gather

SAMPLES = np.arange(60.0).reshape(3, 20)
DEPTHS = np.arange(2.0, 14, 2)


def read(name, data, **options):
    Path(name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_file(Path(name), ReadOptions(**options))[1]


def gather(name):
    with Project(Path("p")) as project:
        found = Gather.of(project, name)
        return found.table, found.samples if found.dt else None


def revised(data, major, order=">", **words):
    """A SEG-Y file with its revision set, and words of its binary header, each given as b3273=("d", 0.5)."""
    data = bytearray(data)
    struct.pack_into(order + "H", data, 3500, major << 8)
    for byte, (code, value) in words.items():
        struct.pack_into(order + code, data, int(byte[1:]) - 1, value)
    return bytes(data)


def shots(labels_of, length_of=lambda _: 300, zero_of=lambda _: 0.0, scale_of=lambda *_: 1.0):
    """Six SEG-2 shots through 2,000 m/s between holes 8 m apart, with only depths for locations."""
    random = np.random.default_rng(0)
    Path("shots").mkdir()
    for shot, depth in enumerate(DEPTHS):
        time = np.hypot(8, DEPTHS - depth) / 2000 + zero_of(shot)
        values = pulses(time / 1e-4, np.full(6, 1000.0), 16, length_of(shot)) + random.normal(
            0, 3, (6, length_of(shot))
        )
        labels = [
            ["SAMPLE_INTERVAL 0.0001", f"SOURCE_LOCATION {depth}", f"RECEIVER_LOCATION {at}", *labels_of(shot, channel)]
            for channel, at in enumerate(DEPTHS)
        ]
        blocks = [(scale_of(shot, channel) * trace).astype("<f4").tobytes() for channel, trace in enumerate(values)]
        Path(f"shots/{shot}.dat").write_bytes(instruments.seg2(blocks, length_of(shot), 4, labels, units="METERS"))


def test_shots_keep_their_own_delay_and_length_and_their_locations_are_depths(tuitomo):
    def zero(shot):
        return 0.00525 * (shot > 2)

    shots(lambda shot, _: [f"DELAY {-zero(shot)}"], lambda shot: 200 + 400 * (shot == 4), zero)
    tuitomo("import", "p", "shots", "--separation", 8)
    tuitomo("pick", "p")
    np.testing.assert_allclose(gather("shots")[0].velocities, 2000, rtol=0.03)

    tuitomo("export", "p", "--waveforms", "w.sgy")
    assert read_file(Path("w.sgy"), ReadOptions())[1].lag[-1] == pytest.approx(0.00525)


def test_seg2_gains_stacks_and_polarity_are_undone(tuitomo):
    def labels(shot, channel):
        return [
            f"DESCALING_FACTOR {0.25 if channel > 2 else 1}",
            f"STACK {1 + shot}",
            f"POLARITY {-1 if channel == 1 else 1}",
        ]

    shots(labels, scale_of=lambda shot, channel: (4 if channel > 2 else 1) * (1 + shot) * (-1 if channel == 1 else 1))
    tuitomo("import", "p", "shots", "--separation", 8)
    peaks = gather("shots")[1].min(axis=1)
    np.testing.assert_allclose(peaks, np.median(peaks), rtol=0.05)


@pytest.mark.parametrize(
    ("labels", "zero"), [(["DELAY -0.002\0#4"], 0.002), (["DELAY 0.2", "UNIT_UNIQUE_ID 1"], 0.2), (["DELAY 0.2"], -0.2)]
)
def test_the_sign_of_a_seg2_delay_and_its_terminator(labels, zero):
    assert read("a.dat", instruments.seg2([bytes(40)], 20, 1, [["SAMPLE_INTERVAL 0.00002\0e9", *labels]])).t0 == zero


@pytest.mark.parametrize("order", "<>")
def test_segy_lags_and_the_time_scalar(order):
    delayed = instruments.segy(SAMPLES, {109: ("h", [-15, -15, -25]), 215: ("h", -10)}, order)
    found = read("a.sgy", revised(delayed, 1, order))
    assert [found.t0, *found.lag] == pytest.approx([1.5e-3, 0, 0, 1e-3])
    assert read("a.sgy", instruments.segy(SAMPLES, {105: ("h", 2), 107: ("h", 1)}, order)).t0 == pytest.approx(3e-3)
    assert (
        "do not match" in read("a.sgy", instruments.segy(SAMPLES, {105: ("h", 2), 109: ("h", 5)}, order)).conflicts[0]
    )


def test_segy_gains_dead_traces_and_components():
    found = read(
        "a.sgy", instruments.segy(SAMPLES, {169: ("h", [0, 2, 0]), 121: ("h", [0, 0, 20]), 29: ("h", [1, 2, 1])})
    )
    assert (found.gain.tolist(), found.dead.tolist()) == ([1, 0.25, 0.1], [False, True, False])
    assert read("a.sgy", instruments.segy(SAMPLES, {29: ("h", [12, 14, 13])})).component.tolist() == [0, 2, 1]


def test_the_layouts_of_segy_revision_2():
    plain = instruments.segy(SAMPLES, {})
    head = plain[:3600]
    traces = [plain[3600 + 320 * number :][:320] for number in range(3)]
    last_text = "((SEG: EndText))".ljust(3200).encode()
    short = traces[2][:114] + struct.pack(">H", 10) + traces[2][116:280]
    for data in (
        revised(head + bytes(3200) + last_text + b"".join(traces), 2, b3505=("h", -1)),
        revised(head + b"".join(trace[:240] + bytes(240) + trace[240:] for trace in traces), 2, b3507=("i", 1)),
        revised(plain + bytes(6400), 2, b3529=("i", 2)),
        revised(plain + bytes(3200), 2, b3529=("i", -1), b3513=("Q", 3)),
        revised(head + bytes(77) + b"".join(traces), 2, b3521=("Q", 3677)),
        revised(plain, 2, b3221=("H", 0), b3269=("i", 20)),
        revised(plain, 0, b3505=("h", 1234)),
    ):
        np.testing.assert_array_equal(read("a.sgy", data).samples, SAMPLES)
    np.testing.assert_array_equal(
        read("a.sgy", revised(head + traces[0] + traces[1] + short, 1)).samples[:, :10], SAMPLES[:, :10]
    )


@pytest.mark.parametrize(
    ("short", "exact", "text", "unit", "dt"),
    [
        (0, 0.0004, "RADAR", None, 0.4e-9),
        (0, 0.0004, "", "ns", 0.4e-9),
        (1000, 20.0, "", None, 20e-6),
        (490, 489.6, "SAMPLE INTERVAL IN PICOSECONDS", None, 489.6e-12),
        (500, 500.0, "SAMPLE INTERVAL IN NANOSECONDS", None, 0.5e-6),
        (400, 0.0, "SAMPLE INTERVAL IN MICROSECONDS", "ns", 0.4e-9),
    ],
)
def test_the_segy_interval(short, exact, text, unit, dt):
    data = revised(instruments.segy(SAMPLES, {}, interval=short, text=text), 2, b3273=("d", exact))
    assert read("a.sgy", data, time_unit=unit).dt == pytest.approx(dt, rel=1e-9, abs=0)


def test_a_factor_on_a_header_word_leaves_the_files_feet():
    data = instruments.segy(SAMPLES, {49: ("i", 10), 37: ("i", 2000)}, binary={3255: 2})
    found = read("a.sgy", data, headers="tx_depth=49,rx_depth=37*0.01")
    assert (found.tx_depth[0], found.rx_depth[0]) == pytest.approx((3.048, 6.096))


def test_ekko_positions_follow_the_traces_and_the_final_position():
    header, data = instruments.ekko(np.zeros((3, 20), "<i2"), "MOG Tx = 5 Rx = 12", "MOG", step=1)
    rows = np.frombuffer(data, np.uint8).reshape(3, -1).copy()
    for own, final, expected in (([0, 0, 0], 10, [12, 11, 10]), ([12, 13, 15], 15, [12, 13, 15])):
        rows[:, 4:8] = np.array(own, "<f4")[:, None].view(np.uint8)
        Path("a.dt1").write_bytes(rows.tobytes())
        found = read("a.hd", header + f"\r\nSTARTING POSITION = 12\r\nFINAL POSITION = {final}".encode())
        assert (found.rx_depth.tolist(), found.conflicts) == (expected, ())
    assert (
        "FINAL POSITION is 19"
        in read("a.hd", header + b"\r\nSTARTING POSITION = 12\r\nFINAL POSITION = 19").conflicts[0]
    )
    assert read("a.sgy", instruments.segy(SAMPLES, {}, text="NUMBER OF PTS/TRC = 20")).samples.shape == (3, 20)


@pytest.mark.parametrize(
    ("name", "hertz", "offset"),
    [("1.2 GHz shielded", 1.2e9, 0), ("250 MHz shielded", 250e6, 0), ("BH250 MHz", 250e6, 0.325)],
)
def test_ramac_antennas(name, hertz, offset):
    Path("a.rd3").write_bytes(bytes(40))
    found = read("a.rad", f"SAMPLES:20\nFREQUENCY:1000\nLAST TRACE:1\nANTENNAS:{name}\n")
    assert (found.frequency, found.tx_offset) == (hertz, offset)


@pytest.mark.parametrize(("kind", "zero"), [("u1", 128), ("<u2", 32768), ("<i4", 0)])
def test_gssi(kind, zero):
    found = read("a.DZT", instruments.dzt((SAMPLES - 30 + zero).astype(kind), 50))
    np.testing.assert_array_equal(found.samples[:, 2:], SAMPLES[:, 2:] - 30)
    assert (found.dt, *found.dates) == (pytest.approx(2.5e-9), "2021-06-30")


def test_times_take_a_unit(tuitomo):
    Path("a.sgy").write_bytes(instruments.segy(SAMPLES, {81: ("i", 5)}, interval=50))
    assert tuitomo("import", "p", "a.sgy", "--t0", "0.2ms")["gathers"]["a"]["t0"] == pytest.approx(200)
    assert tuitomo("gather", "p", "a", "--t0", "-30 µs", "--drift", "1e-5s")["t0"] == pytest.approx(-30)
    facts = tuitomo("info", "a.sgy", "--dt", "0.4ns")
    assert (facts["dt"], facts["time_unit"]) == (pytest.approx(0.4), "ns")
    assert "such as 2ms" in tuitomo.refusal("import", "p", "a.sgy", "--t0", "2min")
    assert "above 0" in tuitomo.refusal("info", "a.sgy", "--dt", "0ms")


def test_a_flag_that_has_no_effect_is_named(tuitomo, sample):
    said = tuitomo.raw("import", "p", sample, "--separation", 6, "--depth", "--headers", "tx_depth=49")[2]
    assert "--headers, --depth have no effect" in said
    assert (
        "--tx-depths has no effect" in tuitomo.raw("import", "p", surveys.layered_table("t.csv"), "--tx-depths", 3)[2]
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"%PDF-1.4\0\0\1\2\3\4\5", "a PDF document"),
        (b"Dear John\n", "starts 'Dear John'"),
        (b"MD,INC,AZI\n0.5,1,2\n1.5,1,2\n", "--deviation"),
        (bytes(range(99)), "00 01 02"),
    ],
)
def test_a_file_that_is_not_recognised_is_described(tuitomo, data, message):
    Path("a.bin").write_bytes(data)
    assert message in tuitomo.refusal("info", "a.bin")


def sgt(sensors, time):
    return f"2\n{sensors}\n1\n#s g t\n1 2 {time}\n"


@pytest.mark.parametrize(
    ("name", "text", "velocity", "said"),
    [
        ("a.sgt", sgt("#x/ft z/ft\n0 -10\n100 -10", 0.01524), 2000, ""),
        ("a.sgt", sgt("#x/mm z/mm\n0 -10\n100 -10", 25e-6), 4000, ""),
        ("a.sgt", sgt("#x z\n0 -1\n10 -1", 5), 2, "Are its times in ms?"),
        ("a.sgt", sgt("#x z\n0 -1\n10 -1", 100), 0.1, "Are its times in ns?"),
        ("a.sgt", sgt("#x z\n0 -1\n35 -1", 1e-6), 3.5e7, "35,000 km/s"),
        ("a.tom", "100 0 0 0 -1 10 0 -1", 1e8, "ns fits"),
        ("a.csv", "tx_x,tx_z,rx_x,rx_z,time_ms\n0,-1,350,-1,0.01", 3.5e7, "no ground has"),
        ("a.csv", "tx_x,tx_z,rx_x,rx_z,time_ns\n0,-1,3.5,-1,100", 3.5e7, "that of radar in water"),
        ("a.csv", "tx_x,tx_z,rx_x,rx_z,time_us\n0,-1,1000,-1,20", 5e7, "no ground has"),
        ("a.csv", "Tx X,Tx Z,Rx X,Rx Z,Time\nft,ft,ft,ft,ms\n0,-1,100,-1,15.24", 2000, ""),
    ],
)
def test_units_of_tables_and_hints_at_them(tuitomo, name, text, velocity, said):
    assert read(name, text).apparent_velocity == pytest.approx(velocity)
    warnings = tuitomo.raw("info", name)[2]
    assert said in warnings
    assert bool(warnings) == bool(said)


def test_negative_depths_and_unknown_units(tuitomo):
    table = read("a.csv", "tx_x,tx_depth,rx_x,rx_depth,time_ms\n0,-4,10,-6,5")
    assert (table.rx[0, 2], "all negative" in table.warnings[0]) == (-6, True)
    Path("a.csv").write_text("tx_x,tx_y (chains),tx_z,rx_x,rx_y (chains),rx_z,time_ms\n0,1,-4,10,2,-6,5")
    assert "unit of its column tx_y_chains" in tuitomo.refusal("info", "a.csv")


@pytest.mark.parametrize("inclination", [6, 90, 125], ids=["leaning", "level", "upward"])
def test_picks_at_depths_along_any_holes(tuitomo, inclination):
    tuitomo("hole", "p", "A", "--length", 14, "--inclination", inclination - 6, "--azimuth", 90)
    tuitomo(
        "hole",
        "p",
        "B",
        "--length",
        14,
        "--inclination",
        inclination,
        "--azimuth",
        90,
        "--x",
        4,
        "--z",
        5 * (inclination > 6),
    )
    along = np.arange(1.0, 14)
    tx, rx = (
        np.column_stack([np.sin(np.radians(angle)) * along, -np.cos(np.radians(angle)) * along])
        for angle in (inclination - 6, inclination)
    )
    time = np.linalg.norm(rx + np.array([4, 5 * (inclination > 6)]) - tx[:, None], axis=2) / 2
    rows = [[a, b, time[i, j]] for i, a in enumerate(along) for j, b in enumerate(along)]
    Path("t.xlsx").write_bytes(
        instruments.xlsx(picks=[["Site 4"], [], ["Source depth (m)", "Receiver depth (m)", "Time (ms)"], *rows])
    )

    assert "where its holes are" in tuitomo.refusal("import", "p", "t.xlsx")
    tuitomo("import", "p", "t.xlsx", "--tx-hole", "A", "--rx-hole", "B")
    assert tuitomo("qc", "p")["verdict"] == "pass"
    tuitomo("invert", "p", "--model", "m.csv")
    np.testing.assert_allclose(np.genfromtxt("m.csv", delimiter=",", names=True)["velocity_m_per_ms"], 2, rtol=0.01)


@pytest.mark.data("four-holes-times")
def test_e4d_gives_the_rays_that_were_converted_from_it(field):
    own, converted = (
        read_file(field / "four-holes-times" / name, ReadOptions())[1] for name in ("bcd.srv", "both.csv")
    )
    np.testing.assert_allclose(
        np.column_stack([own.tx, own.rx, own.time, own.sd]),
        np.column_stack([converted.tx, converted.rx, converted.time, converted.sd]),
    )


def test_a_matlab_table_under_other_names(tuitomo):
    tx, rx = surveys.crosshole(3)
    time = 10 * np.linalg.norm(rx - tx, axis=1)
    vectors = {"sx": tx[:, 0], "sz": tx[:, 2], "rx": rx[:, 0], "rz": rx[:, 2], "tt": time}
    for variables, columns in (
        ({"src": tx, "rec": rx, "time_ns": time, "note": "x"}, None),
        ({"data": vectors}, None),
        ({"A": tx[:, ::2], "B": rx[:, ::2], "obs": time}, "tx=A rx=B time_ns=obs"),
        ({"M": np.column_stack([time, *vectors.values()])}, "- tx_x tx_z rx_x rx_z time"),
    ):
        savemat("a.mat", variables)
        table = read_file(Path("a.mat"), ReadOptions(columns=columns))[1]
        np.testing.assert_allclose(
            np.column_stack([table.tx, table.rx, table.time * 1e9]), np.column_stack([tx, rx, time])
        )
    assert "it holds M (9×6)" in tuitomo.refusal("info", "a.mat")


def test_an_object_in_a_struct_leaves_its_other_fields(tuitomo):
    import matio

    data = {
        "ntrace": 3.0,
        "nptsptrc": 20.0,
        "timec": 1.0,
        "rdata": SAMPLES.T,
        "Tx_z": np.ones(3),
        "Rx_z": np.arange(3.0),
    }
    for version in ("v7", "v7.3"):
        matio.save_to_mat(
            f"{version}.mat", {"data": data | {"date": np.array([["2020-01-02"]], "datetime64[ns]")}}, version
        )
        assert tuitomo("info", f"{version}.mat")["traces"] == 3


def test_check_says_which_gathers_an_earlier_version_misread(tuitomo):
    shots(lambda *_: ["DELAY 0.002", "UNIT_UNIQUE_ID 1"], zero_of=lambda _: 0.002)
    tuitomo("import", "p", "shots", "--separation", 8)
    assert "earlier version" not in str(tuitomo("check", "p"))
    with Project(Path("p")) as project:
        project.commit("", gathers={"shots": replace(project.gathers["shots"], file_t0=-0.002)})
    assert "gave its DELAY the wrong sign" in str(tuitomo("check", "p"))
    tuitomo("import", "p", "shots", "--separation", 8)
    assert "earlier version" not in str(tuitomo("check", "p"))

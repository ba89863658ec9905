import io

import numpy as np
import openpyxl
import pytest

from tests.support import instruments
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.errors import InputError

CLEAN = "tx_x,tx_z,rx_x,rx_z,time_ns,sd_ns\n0,-1.5,4.25,-2,45.125,0.5\n0,-2.5,4.25,-1,47.5,\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
AS_SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252 title": f"Forage de l'été, Arrenæs\n{CLEAN}".encode("cp1252"),
    "joined, each part with its mark": "".join(
        "\ufeff" + "\n".join(CLEAN.split("\n")[::part][:2]) + "\n" for part in (1, 2)
    ).encode(),
    "a note of two lines": CLEAN.replace("sd_ns", "sd_ns,note").replace("0.5", '0.5,"good, see #3\nand more"').encode(),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "semicolons and decimal commas": SEMICOLONS.encode(),
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t").encode(),
    "blanks and decimal commas": SEMICOLONS.replace(";", "  ").encode(),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{cell}"' for cell in line.split(";")) for line in SEMICOLONS.split()
    ).encode(),
    "titles and blank rows": f"Site 4,,,\n2024\n\n,,,,,\n{CLEAN}".replace("5\n0", "5\n\n,,,\n0").encode(),
    "capitals and units": CLEAN.replace("tx_x,tx_z", "TX X (m),Tx Z [m]").replace("time_ns", "Time (ns)").encode(),
    "commented header": f"# {CLEAN}".encode(),
    "minus signs": CLEAN.replace("-", "\u2212").encode(),
    "other order and a label": b"id,time_ns,sd_us,rx_x,rx_z,tx_x,tx_z\n"
    b"A,45.125,5e-4,4.25,-2,0,-1.5\nB,47.5,NaN,4.25,-1,0,-2.5",
    "centimetres and feet": CLEAN.replace("tx_z,rx_x", "tx_z_cm,Rx X (ft)")
    .replace("-1.5", "-150")
    .replace("-2.5", "-250")
    .replace("4.25", "13.943569554")
    .encode(),
    "depth columns": CLEAN.replace("_z", "_depth").replace("-", "").encode(),
}


def read(tmp_path, name, data, **options):
    (path := tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_file(path, ReadOptions(**options))[1]


def rows(table):
    return np.column_stack([table.tx, table.rx, table.time * 1e9, table.sd * 1e9])


EXPECTED = [[0, 0, -1.5, 4.25, 0, -2, 45.125, 0.5], [0, 0, -2.5, 4.25, 0, -1, 47.5, np.nan]]


@pytest.mark.parametrize("variant", AS_SAVED)
def test_a_table_as_people_save_it(tmp_path, variant):
    np.testing.assert_allclose(rows(read(tmp_path, "données.TXT", AS_SAVED[variant])), EXPECTED)


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("a.dat", "0 0 -1.5 4.25 0 -2 45.125 0.5 1\n0 0 -2.5 4.25 0 -1 47.5 0 2\n", {}),
        (
            "a.dat",
            "4\n#x y\n0 -1.5\n0 -2.5\n4.25 -2\n4.25 -1\n2#n\n#G S T/ns err/ns\n3 1 45.125 .5\n4 2 47.5 0\n1\n0 0\n",
            {},
        ),
        ("a.eas", "title\n6\na\nb\nc\nd\ne\nf\n0 1.5 4.25 2 45.125 0.5\n0 2.5 4.25 1 47.5 0\n", {}),
        (
            "a.txt",
            "7 45.125 0.5 0 1.5 4.25 2\n8 47.5 0 0 2.5 4.25 1\n",
            {"columns": "- time sd tx_x tx_z rx_x rx_z", "depth": True},
        ),
    ],
)
def test_the_same_rays_in_other_formats(tmp_path, name, text, options):
    np.testing.assert_allclose(rows(read(tmp_path, name, text, **options)), EXPECTED)


def test_tom_3dd_and_invalid_rows(tmp_path):
    assert read(tmp_path, "a.tom", "2.5 0 0 1.5 4 2\n").tx.tolist() == [[0, 0, -1.5]]
    dead = read(tmp_path, "a.3dd", "site\nunits\n1 0 0 -1 4 0 -2 2.5 99\n2 0 0 -1 4 0 -3 0 0\n")
    assert (dead.usable.tolist(), dead.time_unit) == ([True, False], "ms")
    assert read(tmp_path, "a.sgt", "2\n#x y\n0 0\n9 0\n2\n#s g t valid\n1 2 .01 1\n2 1 .01 0\n").usable.tolist() == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", CLEAN.replace("47.5", "4x.5"), "line 3: '4x.5' in column 5"),
        ("a.csv", CLEAN.replace("45.125", "45,125"), "line 2: this row has 7 values under 6 names"),
        ("a.csv", CLEAN.replace("45.125", '"1,125"'), "line 2: '1,125' may have a thousands mark"),
        ("a.csv", CLEAN.replace("-2.5", ""), "line 3: column 2 has no value"),
        ("a.csv", CLEAN.replace("-2.5", "inf"), "line 3"),
        ("a.csv", CLEAN.replace("rx_z", "other"), "no column rx_z"),
        ("a.csv", CLEAN.replace("sd_ns", "time_us"), "name the same thing"),
        ("a.csv", CLEAN.split("\n")[0], "no traveltimes"),
        ("a.txt", "0 1 4 2 45.1\n0 2 4 1 47.5\n", "--columns"),
        ("a.sgt", "2\n#x y\n0 0\n9 0\n1\n#s g t\n1 3 .01\n", "line 7: this row names a sensor"),
        ("a.sgt", "2\n#x y\n0 0\n9 0\n3\n#s g t\n1 2 .01\n", "1 of the 3 data"),
        ("a.sgt", "2\n#x y\n0 0\n9 0\n1\n#s g t\n1 2 .01\n2 1 .01\n", "more data than the count"),
        ("a.xyz", "0 0 0\n0 0\n0 0 -5\n", "line 2"),
        ("a.xyz", "x,y,z\n#DIV/0!,0,0\n0,0,-1\n0,0,-5\n", "line 2: '#DIV/0!'"),
        ("a.con", "1 O.09\n2 0.1\n", "line 1: 'O.09'"),
        ("a.xyz", "0 0 0\n0 0 0\n", "two different points"),
        ("a.csv", "x,z,velocity\n0,0,.1\n0,1,.1\n1,0,.1\n", "do not fill"),
        ("a.csv", "", "empty"),
        (
            "a.csv",
            CLEAN.replace("sd_ns", "sd_ns,note").replace("0.5", '0.5,"').replace("47.5,", '47.5,,"'),
            "line 2: a quote",
        ),
        ("a.txt", "tx_x tx_z rx_x rx_z Arr time sd\n0 1 4 2 45.1 0.5\n", "7 words for 6 columns"),
        ("a.csv", "tx_x,tx_y,tx_z,rx_x,rx_y,rx_z,time_ms\n8.25,47.4,-4,8.2501,47.4,-9,5", "look like degrees"),
        (
            "a.csv",
            "tx_tube,rx_tube,tx_depth,rx_depth,time_us\n1,2,1,1,225\n1,3,1,1,300",
            "tx_tube|rx_tube names several holes",
        ),
        ("a.csv", CLEAN.replace("sd_ns", "delay_ns"), "delay_ns may change what the others mean"),
        ("a.csv", CLEAN.replace("time_ns", "raw_time_ns"), "raw times, and no traveltimes"),
        ("a.csv", CLEAN.replace("time_ns", "S time (ms)"), "of the S wave. Give --wave s"),
        ("a.csv", "tx_tvd,rx_tvd,time_ms\n1,2,5", "no column tx_x"),
        ("a.csv", "tx_x,tx_md,rx_x,rx_md,time_ms\n0,1,5,1,3\n0.2,3,5,1,3", "hole that is not vertical"),
        ("a.csv", "date,tx_depth,rx_depth,time_ms\n2024-05-01,1,2,5\n2024-06-01,1,2,6", "several surveys"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, name, text)


@pytest.mark.parametrize(
    ("text", "p_times", "s_times"),
    [
        ("Wave,tx_depth,rx_depth,time_ms\nP,1,1,5\nS,1,1,11\nP,2,2,6", [5, 6], [11]),
        ("tx_depth,rx_depth,tp_ms,ts_ms\n1,1,5,11\n2,2,6,12", [5, 6], [11, 12]),
        ("tx_depth,rx_depth,time_ms,Use\n1,1,5,yes\n2,2,6,no", [5, np.nan], [5, np.nan]),
        ("hole,crew,day,note,tx_depth,rx_depth,time_ms\nA,north,Monday,ok,1,1,5", [5], [5]),
    ],
)
def test_a_column_that_says_which_times_count_is_used(tmp_path, text, p_times, s_times):
    for shear, times in ((False, p_times), (True, s_times)):
        np.testing.assert_allclose(read(tmp_path, "a.csv", text, shear=shear).time * 1e3, times)


def test_a_short_table_with_minus_signs_is_not_taken_for_another_code_page(tmp_path):
    assert read(tmp_path, "a.xyz", "x,y,z\n0,0,\u22120.5\n0,0,\u22121.5\n").path[:, 2].tolist() == [-0.5, -1.5]


def test_a_workbook_gives_its_open_sheet_and_no_formula_without_a_value(tmp_path):
    header = ["tx_depth", "rx_depth", "time_ms"]
    book = openpyxl.load_workbook(io.BytesIO(instruments.xlsx(old=[header, [1, 1, 9]], new=[header, ["1", "1", "5"]])))

    def saved():
        book.save(tmp_path / "a.xlsx")
        return read_file(tmp_path / "a.xlsx", ReadOptions())[1]

    book.active = 1
    assert (saved().time[0], "not old" in saved().warnings[0]) == (5e-3, True)
    book.active = 0
    book["old"].sheet_state = "hidden"
    assert (saved().time[0], saved().warnings) == (5e-3, ())
    book["new"].append([2, 2, "=2*3"])
    with pytest.raises(InputError, match="line 3: the formula in column 3 has no stored value"):
        saved()


@pytest.mark.data("arrenaes", "refraction-seg2", "synthetic", "tables", "tree-sonic")
@pytest.mark.parametrize(
    ("name", "kind", "rays", "unit"),
    [
        ("arrenaes/AM13_data.eas", "eas", 702, "ns"),
        ("arrenaes/AM13_data.mat", "sippi", 702, "ns"),
        ("tables/koenigsee.sgt", "sgt", 714, "ms"),
        ("tables/line1s.tom", "tom", 154, "ms"),
        ("refraction-seg2/field_example_02.sgt", "sgt", 207, "ms"),
        ("tree-sonic/Runtimes.mat", "time-matrix", 24 * 23, "us"),
        ("synthetic/strata.csv", "csv", 6972, "ns"),
    ],
)
def test_field_tables(tuitomo, field, name, kind, rays, unit):
    facts = tuitomo("info", field / name)
    assert (facts["format"], facts["rays"], facts["time_unit"]) == (kind, rays, unit)


@pytest.mark.data("arrenaes")
def test_arrenaes_is_depth_with_repeats_whatever_its_header_says(tuitomo, field):
    for extra in ([], ["--depth"]):
        facts = tuitomo("info", field / "arrenaes/AM13_data.eas", *extra)
        assert (facts["x_range"], facts["z_range"], facts["repeated_pairs"]) == ([0, 5], [-12, -1], 91)


@pytest.mark.parametrize("odd", ["0,-1,4,-2,50,0.5", "0,-1,4,-2,50,", "# a remark"])
def test_a_long_table_is_read_alike_at_once_or_row_by_row(tmp_path, odd):
    lines = ["A title", CLEAN.split()[0], *(f"0,-1,4,{-row / 100},{40 + row / 100},0.5" for row in range(3000)), odd]
    np.testing.assert_allclose(read(tmp_path, "a.csv", "\n".join(lines)).time[:3000] * 1e9, 40 + np.arange(3000) / 100)
    lines[2500] = "0,-1,4,1e99,50,0.5"
    with pytest.raises(InputError, match="line 2501"):
        read(tmp_path, "a.csv", "\n".join(lines))

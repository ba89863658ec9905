"""QC's findings of systematic errors, of impossible positions and of swapped ends."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from tests.support.faults import clean_survey, inspected
from tests.support.field_errors import SINGLE_FAULTS
from tests.support.surveys import crosshole, write_table
from tests.support.volume import four_holes
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.survey.grid import Grid

CODES = "time-zero", "drift", "hole-position", "hole-position", "angle-bias", "statics", "outliers"
TX, RX = crosshole(16)


def qc(tuitomo, *words):
    return json.loads(tuitomo.raw("qc", *words, "--json")[1])


def codes(facts):
    return [finding["code"] for finding in facts["findings"] if finding["severity"] != "note"]


def times(tx, rx):
    return np.random.default_rng(0).normal(10 * np.linalg.norm(rx - tx, axis=1), 0.1)


@pytest.mark.data("field-errors")
@pytest.mark.parametrize(("name", "code"), [("clean", None), *zip(SINGLE_FAULTS, CODES, strict=True)])
def test_each_shared_table_gets_its_finding(tuitomo, field, name, code):
    assert codes(qc(tuitomo, field / f"field-errors/{name}.csv")) == [code] * bool(code)


def test_each_panel_of_a_table_is_checked_and_its_traces_keep_their_numbers(tuitomo, tmp_path):
    tx, rx = four_holes()
    last_panel = (tx[:, :2] == tx[-1, :2]).all(axis=1) & (rx[:, :2] == rx[-1, :2]).all(axis=1)
    fan = last_panel & (tx[:, 2] == -5)
    (finding,) = qc(tuitomo, write_table(tmp_path / "t.csv", tx, rx, times(tx, rx) + 4 * fan))["findings"]
    assert (finding["code"], finding["traces"]) == ("time-shift", list(np.flatnonzero(fan) + 1))
    assert re.match(rf"Panel .-.: Tx 5 m \(traces {finding['traces'][0]}-", finding["message"])


@pytest.mark.slow
@pytest.mark.data("four-holes-times")
def test_two_real_panels_in_one_table_warn_and_no_jump_is_nothing(tuitomo, field):
    facts = qc(tuitomo, field / "four-holes-times/both.csv")
    assert {finding["message"][:9] for finding in facts["findings"]} == {"Panel A-D", "Panel B-C"}
    jumps = re.findall(r"jump by (\S+)", json.dumps(facts))
    assert facts["verdict"] == "warn"
    assert min(abs(float(jump)) for jump in jumps) > 0


@pytest.mark.parametrize(("scale", "move"), [(2, 0), (-1, 0), (1 / 0.3048, 0), (1, -5)])
@pytest.mark.parametrize("side", [0, 1])
def test_depths_in_another_unit_sign_or_datum_fail(tuitomo, tmp_path, side, scale, move):
    stated = [TX, RX]
    stated[side] = stated[side] * (1, 1, scale) + (0, 0, move)
    facts = qc(tuitomo, write_table(tmp_path / "t.csv", *stated, times(TX, RX)))
    assert (facts["verdict"], [finding["code"] for finding in facts["findings"]]) == ("fail", ["implausible-position"])
    assert "were not checked" in facts["unchecked"][-1]


def test_positions_above_the_collar(tuitomo, tmp_path):
    recording, geometry = clean_survey(0)
    upside_down = inspected(replace(recording, rx_depth=-recording.rx_depth), geometry)
    assert upside_down.verdict == "fail"
    assert any("Rx positions along the hole reach -" in finding.message for finding in upside_down.findings)


@pytest.mark.parametrize("reverse", [False, True])
def test_a_reverse_survey_that_was_imported_the_same_way_round(tuitomo, tmp_path, reverse):
    grid = Grid(0, -9, 0.25, 0.25, 16, 36)
    slowness = np.where(np.linalg.norm(grid.centres - (1, -4), axis=1) < 1, 11.5, 10).reshape(grid.shape)
    for name, ground in (("ab", slowness), ("ba", slowness[::-1] if reverse else slowness)):
        found = Tracer(grid, TX[:, ::2], RX[:, ::2]).times(ground.copy(), 11)
        write_table(tmp_path / f"{name}.csv", TX, RX, np.random.default_rng(ord(name[0])).normal(found, 0.1))
    assert codes(qc(tuitomo, "ab.csv", "ba.csv")) == ["swapped-ends"] * reverse
    warnings = " ".join(tuitomo("quick", "ab.csv", "ba.csv")["warnings"])
    assert ("ba seems to be shot the other way from ab" in warnings) == reverse


def test_the_checks_that_were_skipped_are_named(tuitomo, tmp_path):
    facts = qc(tuitomo, write_table(tmp_path / "t.csv", TX[:30], RX[:30], times(TX, RX)[:30]))
    assert ["no waveforms" in facts["unchecked"][0], "under 40 sound times" in facts["unchecked"][1]] == [True, True]

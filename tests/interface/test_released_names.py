"""A release may add commands, flags, Python names, JSON keys and CSV columns, and may take none away."""

import json
import re
from pathlib import Path

import pytest

from tests.interface import released_names as today
from tests.interface.cases import CASES
from tuitomo.cli.main import COMMANDS

RELEASED = json.loads(today.FILE.read_text(encoding="utf-8"))


def dropped(released, found):
    """The released names that are not found, under what they belong to."""
    gone = {key: [name for name in names if name not in found.get(key, ())] for key, names in released.items()}
    return {key: names for key, names in gone.items() if names or key not in found}


def test_no_command_flag_or_choice_is_dropped():
    assert dropped(RELEASED["arguments"], today.arguments()) == {}


def test_no_command_requires_more_than_it_did():
    required = today.required_arguments()
    assert dropped({command: required[command] for command in RELEASED["required"]}, RELEASED["required"]) == {}


def test_no_python_name_parameter_or_keyword_is_dropped():
    assert dropped(RELEASED["python"], today.python_names()) == {}


@pytest.mark.parametrize("case", CASES)
def test_no_json_key_or_csv_column_is_dropped(ran, case):
    keys = {line: names for line, names in RELEASED["json"].items() if line in CASES[case]}
    columns = {file: names for file, names in RELEASED["csv"].items() if file.startswith(f"{case}: ")}
    assert dropped(keys, today.json_keys(case, ran(case))) == {}
    assert dropped(columns, today.csv_columns(case, ran(case))) == {}


ADDED_SINCE = {"adopt", "profile", "plan", "samples", "completion"}  # the cases use only what the first release had


def test_the_cases_have_every_command_and_every_released_line():
    lines = {line for case in CASES.values() for line in case}
    assert {line.split()[0] for line in lines} == set(COMMANDS) - ADDED_SINCE
    assert set(RELEASED["json"]) <= lines
    assert {file.partition(": ")[0] for file in RELEASED["csv"]} <= set(CASES)


def test_every_key_in_the_manual_is_printed(ran, tuitomo, site, sample):
    printed = {command: set() for command in COMMANDS}
    tuitomo("quick", sample, "--separation", 6, "--t0", 18, "--project", "wrong")
    plans = ("plan", "--separation", 4, "--bottom", 6), ("plan", site, "--fans", 1)
    for words in (*plans, ("profile", site), ("adopt", "wrong")):
        facts = tuitomo(*words)
        printed[words[0]] |= set(re.findall(r'"(\w+)":', json.dumps(facts)))
    for case in CASES:
        for line, keys in today.json_keys(case, ran(case)).items():
            printed[line.split()[0]] |= {key.rpartition(".")[2] for key in keys}

    page = (Path(__file__).parents[2] / "docs/scripting.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?) \| (.*) \|$", page, re.MULTILINE)
    assert len(rows) > 15
    for commands, keys in rows:
        named = set(re.findall(r"`(\w+)`", keys)) - {"invert", "timelapse"}  # `run` refers to those commands' keys
        assert named <= set().union(*(printed[command] for command in re.findall(r"`(\w+)`", commands))), commands

"""What the manual says that a command prints, it prints."""

import json
import re
from pathlib import Path

from tests.interface.cases import CASES
from tuitomo.cli.main import COMMANDS


def test_every_key_in_the_manual_is_printed(ran, tuitomo, site, sample):
    printed = {command: set() for command in COMMANDS}
    tuitomo("quick", sample, "--separation", 6, "--t0", 18, "--project", "wrong")
    plans = ("plan", "--separation", 4, "--bottom", 6), ("plan", site, "--fans", 1)
    for words in (*plans, ("profile", site), ("adopt", "wrong")):
        facts = tuitomo(*words)
        printed[words[0]] |= set(re.findall(r'"(\w+)":', json.dumps(facts)))
    for case in CASES:
        for line, facts in zip(CASES[case], ran(case).printed, strict=True):
            printed[line.split()[0]] |= set(re.findall(r'"(\w+)":', json.dumps(facts)))

    page = (Path(__file__).parents[2] / "docs/scripting.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?) \| (.*) \|$", page, re.MULTILINE)
    assert len(rows) > 15
    for commands, keys in rows:
        named = set(re.findall(r"`(\w+)`", keys)) - {"invert", "timelapse"}  # `run` refers to those commands' keys
        assert named <= set().union(*(printed[command] for command in re.findall(r"`(\w+)`", commands))), commands

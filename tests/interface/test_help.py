"""The help of the commands, and shell completion."""

import shlex
import subprocess

import pytest

from tuitomo.cli.help import COMMON_FLAGS, EXAMPLES
from tuitomo.cli.main import COMMANDS, command_parser, parse_command


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_is_short_and_its_examples_are_valid(name):
    parser = command_parser(COMMANDS[name])
    brief, whole = parser.help_text(everything=False), parser.help_text(everything=True)
    assert len(brief.splitlines()) <= 60
    assert all(flag in whole for action in parser._actions for flag in action.option_strings)
    assert all(f"  {flag} " in brief for flag in COMMON_FLAGS.get(name, "").split())
    for example in EXAMPLES.get(name, ()):
        assert parse_command([name, *shlex.split(example.partition(">")[0])])[0].name == name


@pytest.mark.parametrize(
    ("typed", "offered"), [("qui", "quick"), ("quick a --sep", "--separation"), ("invert p --method ba", "bayes")]
)
def test_bash_completes(tuitomo, tmp_path, typed, offered):
    (tmp_path / "script").write_text(tuitomo.raw("completion", "bash")[1])
    count = len(typed.split())
    lines = f"source ./script; COMP_WORDS=(tuitomo {typed}); COMP_CWORD={count}; _shtab_tuitomo; echo ${{COMPREPLY[@]}}"
    assert subprocess.run(["bash", "-c", lines], capture_output=True, text=True).stdout.split() == [offered]

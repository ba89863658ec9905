"""The script by which a shell completes commands, flags, their choices and file names."""

import argparse
from collections.abc import Mapping
from pathlib import Path

SHELLS = "bash", "zsh", "fish", "tcsh"


def completion_script(shell: str, parsers: Mapping[str, argparse.ArgumentParser]) -> str:
    """The script for this shell, from each command's parser."""
    import shtab

    top = argparse.ArgumentParser(prog="tuitomo")
    commands = top.add_subparsers()
    for name, parser in parsers.items():
        commands.add_parser(name, parents=[parser], add_help=False, help=parser.description)
        for action in parser._actions:
            metavar = str(action.metavar)
            if action.type is Path or metavar.startswith(("FILE", "DIR", "OUT", "MODEL")):
                action.complete = shtab.FILE  # type: ignore[attr-defined]
            elif "|" in metavar and metavar.islower():
                action.choices = metavar.split("|")
    return str(shtab.complete(top, shell))

"""Listing every name that the installed tuitomo offers: arguments, Python names, JSON keys and CSV columns.

At a release, this adds the new names to released_names.json. Nothing is ever taken out of that file.

    python -m tests.interface.released_names
"""

import argparse
import inspect
import json
import re
import tempfile
from pathlib import Path

import tuitomo
from tests.interface.cases import CASES, PROJECT, run_case
from tuitomo.cli.main import COMMANDS, app_parser, command_parser

FILE = Path(__file__).with_suffix(".json")
BY_PLACE = "tx_shifts", "rx_shifts", "antenna"  # the keys under these are data, and not names
UNKNOWN = "zzz"  # no step has this keyword, and it sorts after all that they do have


def _parsers():
    return {"tuitomo": app_parser()} | {name: command_parser(command) for name, command in COMMANDS.items()}


def _choices(action):
    """The words that a flag's usage offers, or that the help lists for the views of `show` and for maps."""
    if action.metavar in ("VIEW", "MAP") and not action.option_strings:
        return [word for word in re.split("[,;] ", action.help) if " " not in word]
    words = action.metavar.split("|") if "|" in (action.metavar or "") else []
    return [word for word in words if word == word.lower() and _accepts(action, word)]


def _accepts(action, word):
    try:
        (action.type or str)(word)
    except argparse.ArgumentTypeError:
        return False
    return action.choices is None or word in action.choices


def arguments():
    """For each command: its positional arguments by number, its flags, and their choices."""
    found = {}
    for command, parser in _parsers().items():
        names = found[command] = []
        positionals = [action for action in parser._actions if not action.option_strings]
        for number, action in enumerate(positionals, 1):
            names += [f"{number}: {action.metavar}{action.nargs or ''}"]
            names += [f"{number}: {choice}" for choice in _choices(action)]
        for action in parser._actions:
            for flag in action.option_strings:
                names += [flag if action.nargs == 0 else f"{flag} VALUE"]
                names += [f"{flag} {choice}" for choice in _choices(action)]
    return found


def required_arguments():
    """For each command, what cannot be left out."""
    return {
        command: [
            (action.option_strings or [action.metavar])[0]
            for action in parser._actions
            if action.required and action.nargs != "*"
        ]
        for command, parser in _parsers().items()
    }


def _takes(function, keyword):
    """Try the keyword beside one that no step has. The refusal names the first that is wrong, before any work."""
    parameters = inspect.signature(function).parameters.values()
    needed = {one.name: "x" for one in parameters if one.default is one.empty and "*" not in str(one).split(":")[0]}
    try:
        function(**{**needed, keyword: None, UNKNOWN: None})
    except tuitomo.InputError as error:
        return f"'{UNKNOWN}'" in str(error)
    raise AssertionError(f"{function} takes any keyword")


def _parameters(function, candidates):
    """Its parameters by position, and as `name=` each keyword that it takes, with `name=...` if that has a default."""
    names = []
    parameters = inspect.signature(function).parameters
    for number, one in enumerate(parameters.values(), 1):
        if one.kind == one.VAR_KEYWORD:
            taken = [name for name in candidates if name not in parameters and _takes(function, name)]
            names += [f"{name}=..." for name in taken]
        elif one.kind == one.VAR_POSITIONAL:
            names += [f"{number}: *"]
        else:
            names += [f"{number}: {one.name}"] if one.kind == one.POSITIONAL_OR_KEYWORD else []
            names += [f"{one.name}=" if one.default is one.empty else f"{one.name}=..."]
    return names


def python_names():
    """For each public name of `tuitomo`, of a `Project` and of a `Run`: its parameters and keywords."""
    candidates = sorted({action.dest for parser in _parsers().values() for action in parser._actions})
    with tuitomo.Project(PROJECT, write=False) as project:
        things = {name: getattr(tuitomo, name) for name in tuitomo.__all__}
        for owner in (project, project.run()):
            public = [name for name in dir(owner) if not name.startswith("_") or name in ("__enter__", "__exit__")]
            things |= {f"{type(owner).__name__}.{name}": getattr(owner, name) for name in public}
        return {
            name: _parameters(thing, candidates) if callable(thing) and name != "Run" else []
            for name, thing in things.items()
        }


def nested_keys(value, above=""):
    """Every key of a JSON value, as a path with dots. The items of a list share their list's path."""
    if isinstance(value, list):
        return sorted({key for item in value for key in nested_keys(item, above)})
    keys = []
    for key, inner in value.items() if isinstance(value, dict) else ():
        keys += [above + key, *([] if key in BY_PLACE else nested_keys(inner, f"{above}{key}."))]
    return keys


def json_keys(case, ran):
    """For each line of a case, the keys that it printed."""
    return {line: nested_keys(printed) for line, printed in zip(CASES[case], ran.printed, strict=True)}


def csv_columns(case, ran):
    """For each CSV file that a case wrote, its columns. A frequency in a column's name is written as F."""
    found = {}
    for file in sorted(ran.folder.rglob("*.csv")):
        name = file.relative_to(ran.folder).as_posix()
        if name not in ("t.csv", "lens/true-model.csv"):
            heading = next(line for line in file.read_text(encoding="utf-8").splitlines() if not line.startswith("#"))
            found[f"{case}: {name}"] = list(dict.fromkeys(re.sub(r"_[\d.]+_mhz", "_F_mhz", heading).split(",")))
    return found


def _record():
    found = {"arguments": arguments(), "required": required_arguments(), "python": python_names()}
    found |= {"json": {}, "csv": {}}
    with tempfile.TemporaryDirectory() as scratch:
        for case in CASES:
            ran = run_case(case, Path(scratch, case))
            found["json"] |= json_keys(case, ran)
            found["csv"] |= csv_columns(case, ran)

    earlier = json.loads(FILE.read_text(encoding="utf-8")) if FILE.exists() else {}
    sections = []
    for section, lists in found.items():
        for key, names in earlier.get(section, {}).items():
            lists[key] = list(dict.fromkeys([*names, *lists.get(key, [])]))
        rows = ",\n".join(f"  {json.dumps(key)}: {json.dumps(names)}" for key, names in lists.items())
        sections.append(f' "{section}": {{\n{rows}\n }}')
    FILE.write_text("{\n" + ",\n".join(sections) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    _record()

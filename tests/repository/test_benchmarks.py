"""`make bench` installs only the extra [bench], so the benchmarks may import nothing else."""

import ast
import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]


def imported_modules(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def packages_needed_by(files):
    """The packages that these files import, directly or through the helpers that they share with the tests."""
    waiting = list(files)
    seen = set(waiting)
    packages = set()
    while waiting:
        for module in imported_modules(waiting.pop()):
            package = module.split(".")[0]
            file = ROOT.joinpath(*module.split(".")).with_suffix(".py")
            if package not in ("benchmarks", "scripts", "tests"):
                packages.add(package)
            elif file.is_file() and file not in seen:
                seen.add(file)
                waiting.append(file)
    return packages - set(sys.stdlib_module_names) - {"tuitomo"}


def test_the_bench_extra_has_all_that_the_benchmarks_import():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["bench"]
    installed = {re.match(r"[\w-]+", requirement)[0].lower() for requirement in requirements}
    needed = packages_needed_by(ROOT.glob("benchmarks/*.py"))
    assert "ttcrpy" in needed
    assert needed <= installed

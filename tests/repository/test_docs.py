import importlib
import re
import shlex
from pathlib import Path

import pytest

from scripts.reference import PAGES, SCREENS
from tuitomo.screens.base import BaseScreen
from tuitomo.workflow.demo import sample_folder

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", PAGES)
def test_generated_pages_are_current(name):
    assert (ROOT / name).read_text(encoding="utf-8") == PAGES[name](), "run `make docs`"


def test_every_screen_is_in_the_key_reference():
    for file in ROOT.glob("tuitomo/screens/**/[a-z]*.py"):
        importlib.import_module(".".join(file.relative_to(ROOT).with_suffix("").parts))

    def leaves(screen):
        return set().union(*map(leaves, screen.__subclasses__())) or {screen}

    assert leaves(BaseScreen) == set(SCREENS.values())


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_tutorial_runs(tuitomo):
    text = (
        (ROOT / "docs/tutorial.md").read_text(encoding="utf-8").replace("\\\n", "").replace("$S", str(sample_folder()))
    )
    commands = [shlex.split(line, comments=True)[1:] for line in text.splitlines() if line.startswith("    tuitomo ")]
    commands = [words for words in commands if len(words) > 1]  # the others open the app
    assert len(commands) > 5
    for words in commands:
        tuitomo(*words)


def test_the_architecture_page_names_files_that_exist():
    files = re.findall(r"`(\w+(?:/\w+)+\.py)`", (ROOT / "docs/architecture.md").read_text(encoding="utf-8"))
    assert len(files) > 15
    assert [file for file in files if not (ROOT / "tuitomo" / file).exists()] == []

import importlib
import re
import shlex
from pathlib import Path

import pytest

import tuitomo as api
from scripts.reference import PAGES, SCREENS
from tuitomo.cli.main import COMMANDS
from tuitomo.screens.base import BaseScreen
from tuitomo.workflow.demo import sample_folder

ROOT = Path(__file__).parents[2]
MANUAL = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
GENERATED = "commands.md", "keys.md"
PLACEHOLDER = re.compile(r"\b(FILE|FOLDER|PROJECT|HOST)\b")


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
    for page in MANUAL:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            file = page.parent / target if target else page
            assert file.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", file.read_text(encoding="utf-8").lower())
                assert anchor in [re.sub(r"[^\w -]", "", words).replace(" ", "-") for words in headings], page.name


def test_the_readme_lists_every_page_and_every_table_has_headings():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []
    for page in MANUAL:
        headings = re.findall(r"(?m)^(\|.*)\n\|-", page.read_text(encoding="utf-8"))
        assert [row for row in headings if "| |" in row] == [], page.name


def test_the_checklist_says_what_to_do_of_every_finding():
    checklist = (ROOT / "docs/field-checklist.md").read_text(encoding="utf-8")
    codes = re.findall(r"(?m)^\| `([\w-]+)` \|", (ROOT / "docs/qc.md").read_text(encoding="utf-8"))
    assert len(codes) > 20
    assert [code for code in codes if f"`{code}`" not in checklist] == []


def examples(page):
    """The commands on a page, but for those that open the app or need the user's own files."""
    lines = page.read_text(encoding="utf-8").replace("\\\n", "").splitlines()
    lines = [line for line in lines if line.startswith("    tuitomo ") and not PLACEHOLDER.search(line)]
    commands = (shlex.split(line, comments=True)[1:] for line in lines)
    return [words for words in commands if words[0] in COMMANDS]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in MANUAL if page.name not in GENERATED and examples(page)], ids=lambda page: page.stem
)
def test_the_examples_run_as_they_stand(tuitomo, page, request):
    if ["samples"] not in examples(page):  # it goes on from the radar tutorial
        tuitomo("samples")
        request.getfixturevalue("site")
    for words in examples(page):
        tuitomo(*words, *["--iterations", 1] * ("fwi" in words))  # the whole of fwi would take minutes


def test_the_samples_are_copied_once_and_nothing_is_overwritten(tuitomo):
    assert "synthetic-seismic" in tuitomo("samples", "here")["surveys"]
    hole = Path("here/synthetic-lens/B1.xyz")
    assert hole.read_bytes() == (sample_folder() / "B1.xyz").read_bytes()
    hole.write_text("mine")
    assert api.copy_samples("here") == {"folder": "here", "surveys": tuitomo("samples", "here")["surveys"]}
    assert hole.read_text() == "mine"
    assert "cannot be written" in tuitomo.refusal("samples", hole)


def test_the_architecture_page_names_files_that_exist():
    files = re.findall(r"`(\w+(?:/\w+)+\.py)`", (ROOT / "docs/architecture.md").read_text(encoding="utf-8"))
    assert len(files) > 15
    assert [file for file in files if not (ROOT / "tuitomo" / file).exists()] == []

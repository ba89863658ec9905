"""Crashes, two writers, damaged files and their repair."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.store.test_store import HOLE, content, crash, files, manual
from tests.support.crashes import ACTIVITIES, FAULTS, obey_permissions, set_writable, trial
from tests.support.driving import running
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.workflow.demo import SAMPLE

WRITER = """
import sys
from pathlib import Path
from tuitomo.store.project import *
from tuitomo.store.records import HoleRecord
done = 0
while done < 25:
    try:
        with Project(Path(sys.argv[1])) as project:
            project.commit("Add", holes={f"{sys.argv[2]}{done}": HoleRecord(path=[(0, 0, 0), (0, 0, -1)])})
        done += 1
    except InputError as error:
        assert "read-only" in str(error)
"""


def retype(site, old, new):
    text = (site / "project.toml").read_text()
    assert old in text
    (site / "project.toml").write_text(text.replace(old, new, 1))


def array_of(site, table, name):
    record = Project(site, write=False).tables()[table][name]
    return site / "arrays" / f"{getattr(record, 'data', record)}.npz"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("activity", "fault"),
    [*((one, "kill") for one in ACTIVITIES), *zip(ACTIVITIES, FAULTS[1:], strict=True), ("pick", "full")],
)
def test_the_project_holds_all_that_the_screen_showed(demo_folder, tmp_path, activity, fault):
    assert trial(demo_folder, tmp_path, activity, fault, 0) > 0


@pytest.mark.parametrize("mistyped", [False, True])
def test_what_a_cut_off_project_toml_has_lost_comes_back(tuitomo, site, mistyped):
    before, text = tuitomo("info", site), (site / "project.toml").read_text()
    text = text[: text.index("[picks]")]
    (site / "project.toml").write_text(text.replace("mode =", "mood =", 1) if mistyped else text)
    held = files(site)
    status, out, _ = tuitomo.raw("check", site, "--forget")
    assert (status, ("mood" if mistyped else "no longer has picks.") in out, files(site)) == (2, True, held)
    tuitomo("check", site, "--restore")
    assert tuitomo("info", site) == before


def test_picks_that_later_edits_build_on_are_not_lost_with_their_entry_and_a_renamed_entry_is_no_loss(site):
    project = Project(site)
    project.mark("Pick", SAMPLE, 0, manual(70e-9))
    crash(project)
    text = re.sub(rf'(?m)^{SAMPLE} = "\w+"\n', "", (site / "project.toml").read_text())
    (site / "project.toml").write_text(text.replace("runs.run-1", "runs.first"))
    with Project(site) as again:
        assert (again.picks(SAMPLE).picked.sum(), again.notices, list(again.runs)) == (572, [], ["first"])


def test_a_project_that_is_open_elsewhere_still_gives_its_amplitudes(tuitomo, site):
    with Project(site):
        assert (
            tuitomo("amplitudes", site, "--tau", "tau.csv")["traces"]
            == len(Path("tau.csv").read_text().splitlines()) - 1
        )
        assert "read-only" in tuitomo.refusal("amplitudes", site, "--weakest", 3)


def test_two_processes_that_race_to_make_and_change_a_project_lose_nothing(tuitomo):
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, "p", name], cwd=".") for name in "ab"]
    assert [writer.wait(120) for writer in writers] == [0, 0]
    assert (len(tuitomo("info", "p")["holes"]), tuitomo("check", "p")["sound"]) == (50, True)


@pytest.mark.slow
def test_a_read_only_folder_is_read_and_refuses_work_before_it_starts(site):
    set_writable(site, False)
    before = files(site)
    for words, status in (("info", 0), ("show", 0), ("check", 0), ("pick", 2), ("invert", 2)):
        command = [sys.executable, "-m", "tuitomo", words, site]
        done = subprocess.run(command, capture_output=True, text=True, preexec_fn=obey_permissions)
        assert (done.returncode, "is read-only" in done.stderr) == (status, status == 2), done.stderr
    assert files(site) == before
    set_writable(site, True)


@pytest.mark.parametrize("version", ["4", "4\nholes = = 1", "4\n[lenses]"])
def test_a_newer_format_is_refused_untouched(tuitomo, site, version):
    retype(site, "format = 3", f"format = {version}")
    (site / ".lock").unlink()
    before = files(site)
    for words in (["info"], ["invert"], ["check", "--restore"]):
        assert "Upgrade tuitomo" in tuitomo.refusal(words[0], site, *words[1:])
    assert (files(site), (site / ".lock").exists()) == (before, False)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 3", "format = = 3", "line 2"),
        ('mode = "air"', 'mode = "sky"', "gathers.air-after"),
        ("tx_hole", "tx_hoel", "tx_hoel"),
        ('data = "', 'data = "../../', "data"),
        ("[holes.B1]", "[hole.B1]", "'hole' is not part"),
    ],
)
def test_a_mistyped_manifest_is_named_opens_to_be_read_and_is_restored(tuitomo, site, old, new, message):
    whole = tuitomo("info", site)
    retype(site, old, new)
    before, facts = files(site), tuitomo("info", site)
    assert message in facts["problems"][0]
    assert all(facts[table] == whole[table] for table in ("holes", "gathers", "runs"))
    assert "check --restore" in tuitomo.refusal("pick", site)
    status, out, _ = tuitomo.raw("check", site)
    assert (status, message in out, files(site)) == (2, True, before)
    assert tuitomo("check", site, "--restore")["sound"]
    assert [path.read_bytes() for path in site.glob("project.edited-*")] == [before[site / "project.toml"]]
    assert tuitomo("info", site) == whole


def test_a_mistake_in_one_record_leaves_the_other_edits_standing(site):
    with Project(site) as project:
        project.commit("hole", holes={"H": HOLE})
    retype(site, "-5.0,", "-7.5,")
    retype(site, "tx_hole", "tx_hoel")
    assert Project(site, write=False).holes["H"].path[1][2] == -7.5


@pytest.mark.parametrize(("table", "name"), [("runs", "run-1"), ("gathers", "air-before"), ("picks", SAMPLE)])
def test_a_damaged_array_is_named_and_the_rest_opens(tuitomo, site, table, name):
    damaged = array_of(site, table, name)
    damaged.write_bytes(damaged.read_bytes()[:500])
    facts = tuitomo("info", site)
    assert (any(damaged.name in words for words in facts["problems"]), facts["holes"]["B1"]["length"] > 10) == (
        True,
        True,
    )
    status, out, _ = tuitomo.raw("check", site)
    assert (status, f"{table}.{name}: " in out) == (2, True)


def test_damaged_picks_come_back_from_the_journal_and_samples_from_their_file(tuitomo, site, sample):
    with Project(site) as project:
        project.mark("pick", SAMPLE, 3, manual(5e-8))
    project = Project(site)
    project.mark("pick", SAMPLE, 4, manual(6e-8))
    before = content(project)
    crash(project)
    (site / "arrays" / f"{(site / 'project.toml').read_text().split(f'{SAMPLE} = ')[1][1:17]}.npz").write_bytes(b"PK")
    assert "some picks are damaged" in tuitomo.refusal("pick", site)
    assert "restored from the journal" in tuitomo("check", site, "--restore")["restored"][0]
    assert content(Project(site, write=False)) == before

    array_of(site, "gathers", SAMPLE).write_bytes(b"")
    tuitomo("import", site, sample, "--tx-hole", "B1", "--rx-hole", "B2")
    assert tuitomo("check", site)["sound"]


def test_check_clears_what_nothing_needs_and_keeps_what_undo_does(tuitomo, site):
    run = array_of(site, "runs", "run-1")
    for name in ("0123456789abcdef.npz", f"{run.name}.part", "notes.txt"):
        shutil.copy(run, site / "arrays" / name)
    tuitomo("remove", site, "run-1")
    assert (tuitomo("check", site)["cleared_files"], (site / "arrays/notes.txt").exists()) == (2, True)
    tuitomo("undo", site)
    tuitomo("show", site)
    tuitomo("remove", site, "run-1")
    before = content(Project(site, write=False))
    assert (tuitomo("check", site, "--forget")["cleared_files"] > 0, run.exists()) == (True, False)
    assert "nothing to undo" in tuitomo.refusal("undo", site)
    (site / "project.toml").unlink()
    assert content(Project(site, write=False)) == before


@pytest.mark.parametrize("name", ["journal.log", ".lock", "arrays", "project.toml.part"])
def test_no_link_leads_a_write_out_of_the_folder(site, tmp_path, name):
    (outside := tmp_path / "outside").mkdir()
    (site / name).touch() if name != "arrays" else None
    (site / name).symlink_to((site / name).rename(outside / name))
    before = files(outside)
    with Project(site) as project:
        try:
            project.commit("clear", picks={SAMPLE: project.no_picks(SAMPLE)})
        except InputError as error:
            assert "is a link" in str(error)
    assert files(outside) == before


def test_a_pickle_among_the_arrays_is_not_run(tuitomo, site):
    class Trap:
        def __reduce__(self):
            return Path.touch, (Path("ran"),)

    np.savez(array_of(site, "runs", "run-1"), velocity=np.array([Trap()]))
    assert "damaged" in tuitomo.refusal("show", site)
    assert not Path("ran").exists()


async def test_a_mistake_is_shown_and_mended_by_keyboard(site):
    retype(site, "tx_hole", "tx_hoel")
    async with running(site) as user:
        assert ("READ-ONLY" in user.text, "tx_hoel" in user.notices) == (True, True)
        await user.press("escape V")
        await user.fill(restore=True)
        await user.sees("Every file is sound")
        assert "READ-ONLY" not in user.text

import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tuitomo.store.project import Project
from tuitomo.store.records import HoleRecord
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Pick, Picks, Status
from tuitomo.workflow.demo import SAMPLE

HOLE = HoleRecord(path=[(0, 0, 0), (0, 0, -5)])


def manual(time):
    return Pick(Status.MANUAL, time, 1e-9)


def content(project):
    picks = project.picks(SAMPLE)
    return dict(project.holes), picks.status.tolist(), np.nan_to_num(picks.time).tolist()


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def crash(project):
    """End the session as a kill does: with nothing more written."""
    project._folder.close()


@given(
    st.lists(
        st.tuples(st.sampled_from(["mark", "bulk", "hole", "undo", "redo", "reopen", "crash"]), st.integers(0, 3)),
        max_size=14,
    )
)
def test_any_history_survives_reopening_and_crashes(demo_folder, tmp_path_factory, steps):
    folder = shutil.copytree(demo_folder, tmp_path_factory.mktemp("history") / "site")
    project = Project(folder)
    history, at = [content(project)], 0
    for step, number in steps:
        if step in ("reopen", "crash"):
            project.close() if step == "reopen" else crash(project)
            project = Project(folder)
        elif step == "undo":
            at -= bool(at and project.undo())
        elif step == "redo":
            assert bool(project.redo()) == (at + 1 < len(history))
            at = min(at + 1, len(history) - 1)
        else:
            revision = project.revision
            if step == "mark":
                project.mark("pick", SAMPLE, number, manual(revision * 1e-9))
            elif step == "bulk":
                project.commit("clear", picks={SAMPLE: Picks.empty(576).with_pick(number, manual(revision * 1e-9))})
            else:
                project.commit("hole", holes={f"H{revision}": HOLE})
            history, at = [*history[: at + 1], content(project)], at + 1
        assert content(project) == history[at]
    project.close()


def test_a_killed_writer_loses_no_edit_and_leaves_no_lock(site):
    script = (
        "import sys, itertools; from pathlib import Path; from tuitomo.store.project import Project\n"
        "from tuitomo.survey.picks import *\n"
        f"project = Project(Path(sys.argv[1]))\nfor n in itertools.count():\n"
        f"    project.mark('pick', '{SAMPLE}', 0, Pick(Status.MANUAL, float(n), 1.0))\n"
        "    n % 7 or project.save(); print(n, flush=True)"
    )
    with subprocess.Popen([sys.executable, "-c", script, site], stdout=subprocess.PIPE) as writer:
        shown = [writer.stdout.readline() for _ in range(60)]
        assert Project(site).read_only == "another tuitomo has it open"
        writer.send_signal(signal.SIGKILL)
        shown += writer.stdout.read().split()
    with Project(site) as project:
        assert not project.read_only
        assert project.picks(SAMPLE).time[0] >= int(shown[-1])


def test_a_second_opener_reads_but_cannot_write(site):
    with Project(site) as first:
        first.mark("pick", SAMPLE, 3, manual(5e-8))
        with Project(site) as second:
            assert second.picks(SAMPLE)[3] == manual(5e-8)
            with pytest.raises(InputError, match="read-only"):
                second.mark("pick", SAMPLE, 4, manual(5e-8))


def test_a_half_written_journal_line_is_dropped(site):
    with (site / "journal.log").open("ab") as journal:
        journal.write(b'12345678 {"number":2,"kind":"ed')
    project = Project(site)
    project.mark("pick", SAMPLE, 3, manual(5e-8))
    crash(project)
    with Project(site) as project:
        assert (project.picks(SAMPLE)[3], project.notices) == (manual(5e-8), [])


def test_a_full_disk_refuses_the_edit_and_changes_nothing(site, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    with Project(site) as project:
        before = content(project), files(site)
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", full)
            for edit in (
                lambda: project.mark("pick", SAMPLE, 0, manual(1e-9)),
                lambda: project.commit("clear", picks={SAMPLE: Picks.empty(576)}),
            ):
                with pytest.raises(InputError, match="No space left"):
                    edit()
        assert (content(project), files(site)) == before


def test_the_journal_rebuilds_a_lost_manifest(site):
    before = content(Project(site, write=False))
    (site / "project.toml").unlink()
    with Project(site) as project:
        assert content(project) == before


def test_a_hand_edit_counts_and_undo_does_not_trample_it(site):
    with Project(site) as project:
        project.commit("hole", holes={"H": HOLE})
    (site / "project.toml").write_text((site / "project.toml").read_text().replace("-5.0,", "-7.5,"))
    with Project(site) as project:
        with pytest.raises(InputError, match="changed again"):
            project.undo()
        assert project.holes["H"].path[1][2] == -7.5


def test_a_hand_edit_made_while_open_is_kept_aside(site):
    with Project(site) as project:
        (site / "project.toml").write_text(edited := (site / "project.toml").read_text() + "# mine\n")
        project.commit("hole", holes={"H": HOLE})
    assert [path.read_text() for path in site.glob("project.edited-*")] == [edited]


def test_a_failed_draft_creates_nothing(tmp_path):
    with Project(tmp_path / "new") as project, pytest.raises(InputError), project.draft("two steps") as draft:
        draft.commit("hole", holes={"H": HOLE})
        raise InputError("the second step fails")
    assert not project.holes
    assert not (tmp_path / "new").exists()

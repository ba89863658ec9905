"""The real app, ended or hindered at a random moment; and whether its project then holds all that the screen showed."""

import contextlib
import ctypes
import itertools
import os
import re
import resource
import shutil
import signal
import time

import numpy as np

from tests.support.surveys import layered_table
from tests.support.terminal import Terminal
from tuitomo.store.project import Project
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.workflow.database.repair import CheckSettings, check_project
from tuitomo.workflow.demo import SAMPLE

ACTIVITIES = ("pick", "import", "invert")
FAULTS = ("kill", "hang-up", "full", "read-only")
# Linux's prctl
DROP_CAPABILITY = 24
OVERRIDE_PERMISSIONS = 1


def obey_permissions():
    """Root writes anywhere, unless it gives that up before the program starts."""
    if os.geteuid() == 0:
        assert ctypes.CDLL(None).prctl(DROP_CAPABILITY, OVERRIDE_PERMISSIONS, 0, 0, 0) == 0


def set_writable(folder, writable):
    for path in (folder, *folder.rglob("*")):
        with contextlib.suppress(FileNotFoundError):
            path.chmod(0o555 + 0o200 * writable)


def _script(activity, folder):
    """The key that opens it, what then shows, the next keys for a screen, the seconds between, and what is an edit."""
    if activity == "pick":
        return "2", "trace 1 of", lambda _: "\rj", 0.02, r"(\d+) manual"
    if activity == "invert":
        return "5", "Residuals", lambda text: "f" * ("Esc cancels" not in text), 0.1, r"(run-(?!1 )\d+) \("

    def steps():
        """Each waits for the screen, however slow that is."""
        for number in itertools.count():
            file = layered_table(folder / f"line{number:03}.csv", (0, 0, -number))
            yield "type a path", "i"
            yield "Enter accept", f"\x15{file}\r"
            yield f"(?m)^ {file.stem} ", "\r"

    awaited = ""
    plan = steps()

    def importing(text):
        nonlocal awaited
        if not re.search(awaited, text):
            return ""
        awaited, keys = next(plan)
        return keys

    return "1", "project", importing, 0.12, r"(?m)^ (line\d{3,}) "


def _strike(fault, terminal, site, random):
    if fault == "kill":
        terminal.process.kill()
    elif fault == "hang-up":
        terminal.process.send_signal(signal.SIGHUP)
    elif fault == "full":  # no file may pass this size, so the journal is cut off within a line
        most = (site / "journal.log").stat().st_size + int(random.integers(0, 400))
        resource.prlimit(terminal.process.pid, resource.RLIMIT_FSIZE, (most, most))
    else:
        set_writable(site, False)


def trial(template, folder, activity, fault, seed):
    """Gives the number of edits that the screen showed."""
    random = np.random.default_rng(seed)
    site = shutil.copytree(template, folder / "site")
    opener, sign, keys, pause, edit = _script(activity, folder)
    shown = set()

    def work(seconds):
        end = time.monotonic() + seconds
        due = 0
        while time.monotonic() < end:
            typed = keys(terminal.text) if time.monotonic() > due else ""
            if typed:
                with contextlib.suppress(OSError):
                    terminal.type(typed)
                due = time.monotonic() + pause
            terminal.pump(0.004)
            for found in re.findall(edit, terminal.text):
                shown.update(range(1, int(found) + 1) if activity == "pick" else [found])

    with Terminal(site, before=obey_permissions, cwd=folder) as terminal:
        terminal.wait_for("project")
        terminal.type(opener)
        terminal.wait_for(sign)
        limit = time.monotonic() + 120
        while not shown:
            assert time.monotonic() < limit, terminal.text
            work(pause)
        work(random.uniform(0, 0.8))
        _strike(fault, terminal, site, random)
        work(0.1 if fault == "kill" else 0.9)
        if fault == "hang-up":
            while terminal.process.poll() is None:
                assert time.monotonic() < limit, "it did not end"
                terminal.pump(0.01)
        elif fault != "kill":
            assert terminal.process.poll() is None, terminal.text
        assert b"Traceback" not in terminal.received and b"internal error" not in terminal.received
    set_writable(site, True)
    with Project(site) as project:
        assert (project.read_only, project.notices) == ("", [])
        assert not check_project(project, CheckSettings(), Progress()).damage
        held = {*project.gathers, *project.runs, *range(1, project.picks(SAMPLE).count(Status.MANUAL) + 1)}
        assert shown <= held, shown - held
        project.commit("Go on", runs={"run-1": None})
    return len(shown)

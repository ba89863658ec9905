import gc
import json
import os
import shutil
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from tests.support.field import DATA
from tuitomo.__main__ import OBJECTS_BETWEEN_COLLECTIONS
from tuitomo.cli.main import main
from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.workflow.demo import SAMPLE, demo_baseline, sample_folder

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["TUITOMO_TRACEBACK"] = "1"
gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)  # as in the program's own process


def absent_data(item):
    """The folders of field data that a test is marked as reading, and that are not there."""
    return [folder for mark in item.iter_markers("data") for folder in mark.args if not (DATA / folder).is_dir()]


def pytest_collection_modifyitems(items):
    for item in items:
        if absent := absent_data(item):
            item.add_marker(pytest.mark.skip(f"{', '.join(absent)} is not in {DATA}; see CONTRIBUTING.md"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    known_miss = hasattr(report, "wasxfail")  # which has run, and names its cause
    if report.skipped and os.environ.get("CI") and not (absent_data(item) or known_miss):
        report.outcome, report.longrepr = "failed", f"A skip is a failure in CI: {report.longrepr}"
    return report


@pytest.fixture
def field(request):
    """The folder of the field data."""
    assert request.node.get_closest_marker("data"), "name the folders that this test reads, with @pytest.mark.data"
    return DATA


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session", autouse=True)
def own_state(tmp_path_factory):
    """The notes of what tuitomo has written are kept apart from the user's."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="session", autouse=True)
def one_thread_by_default():
    """The workers already fill the cores. Tests that ask for threads, and commands in processes, still get them."""
    with pytest.MonkeyPatch.context() as patch:
        if "PYTEST_XDIST_WORKER" in os.environ:
            patch.setattr("tuitomo.engine.threads.available_threads", lambda: 1)
        yield


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "project"
    with Project(folder) as project:
        demo_baseline(project, Progress())
    return folder


@pytest.fixture
def site(demo_folder, tmp_path):
    """A project with the sample survey, picked and inverted."""
    return shutil.copytree(demo_folder, tmp_path / "site")


@pytest.fixture
def sample(tmp_path):
    """A copy of the sample survey's files; the value is its header."""
    return shutil.copytree(sample_folder(), tmp_path / "files") / f"{SAMPLE}.rad"


@dataclass
class Commands:
    capsys: pytest.CaptureFixture

    def __call__(self, *words):
        """The JSON of a command that must succeed."""
        status, out, err = self.raw(*words, "--json")
        assert status == 0, err
        return json.loads(out)

    def raw(self, *words):
        status = main([str(word) for word in words])
        return status, *self.capsys.readouterr()

    def refusal(self, *words):
        """The one message of a command that must be refused."""
        status, out, err = self.raw(*words, "--json")
        messages = [line for line in err.splitlines() if line.startswith("tuitomo: ")]
        assert (status, out, len(messages)) == (2, "", 1), err
        assert err.splitlines()[-1] == messages[0]
        return messages[0]


@pytest.fixture
def tuitomo(capsys):
    return Commands(capsys)

import json
import os
import shutil
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from tests.support.field import DATA
from tuitomo.cli.main import main
from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.workflow.demo import SAMPLE, demo_baseline, sample_folder

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["TUITOMO_TRACEBACK"] = "1"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A skip is a failure in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def field():
    if not DATA.is_dir():
        pytest.skip("the field data are absent; set TUITOMO_FIELD_DATA")
    return DATA


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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

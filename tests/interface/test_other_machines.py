"""Windows, macOS, network drives, a damaged cache and a changed Textual, each imitated on this machine."""

import errno
import fcntl
import io
import ntpath
import os
import subprocess
import sys
import unicodedata
from pathlib import Path
from types import SimpleNamespace

import pytest
from textual.drivers.linux_driver import LinuxDriver

from tests.support.driving import running
from tuitomo.cli import main
from tuitomo.plots.look import Look
from tuitomo.screens import internals
from tuitomo.screens.app import TuitomoApp
from tuitomo.screens.widgets import browse
from tuitomo.store.project import Project
from tuitomo.survey import system


@pytest.fixture
def platform(monkeypatch):
    """Have one module believe that it is on another platform."""
    return lambda module, name: monkeypatch.setattr(module, "sys", SimpleNamespace(**vars(sys) | {"platform": name}))


@pytest.mark.slow
def test_a_damaged_or_full_cache_only_means_compiling_again(tmp_path):
    (tmp_path / "mine.py").write_text("from tuitomo.engine.jit import kernel\n@kernel\ndef twice(x):\n    return 2 * x")

    def run(first=""):
        script = f"import mine, resource, signal; {first}print(mine.twice(2))"
        cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.run([sys.executable, "-c", script], env=os.environ | cache, capture_output=True).stdout

    assert run("resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9)); ") == b"4\n"
    assert run() == b"4\n"
    for pattern in ("*.nbc", "*.nbi"):
        (file,) = (tmp_path / "cache").rglob(pattern)
        file.write_bytes(b"")
        assert run() == b"4\n"
        assert file.stat().st_size


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOTSUP, errno.ENOSYS])
def test_a_drive_with_no_locks_has_one_writer_all_the_same(site, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", refuse)
    with Project(site) as first, Project(site) as second:
        assert (first.read_only, "another tuitomo" in second.read_only) == ("", True)
    script = f"import filelock, os; lock = filelock.SoftFileLock({str(site / '.owner')!r}); lock.acquire(); os._exit(0)"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert (site / ".owner").exists()
    with Project(site) as project:
        assert project.read_only == ""


def test_windows_waits_for_a_scanner_to_let_go(platform, monkeypatch):
    platform(system, "win32")
    refusals = [PermissionError(), PermissionError()]
    replace = Path.replace

    def held(draft, path):
        if refusals:
            raise refusals.pop()
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", held)
    with system.atomic_file(Path("file")) as draft:
        draft.write_text("new")
    assert Path("file").read_text() == "new"


def test_macos_flushes_the_drive_for_each_edit(tuitomo, platform, monkeypatch):
    platform(system, "darwin")
    flushed = []
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda file, _: flushed.append(Path(f"/proc/self/fd/{file}").resolve().name))
    tuitomo("hole", "p", "A", "--length", 5)
    assert {"journal.log", "project.toml"} <= {".".join(name.split(".")[:2]) for name in flushed}


def test_macos_lists_accents_apart(tuitomo, sample):
    for file in sample.parent.glob(f"{sample.stem}.*"):
        file.rename(unicodedata.normalize("NFC" if file == sample else "NFD", f"Malå{file.suffix}"))
    assert tuitomo("info", unicodedata.normalize("NFC", "Malå.rad"))["traces"] == 576


@pytest.mark.parametrize(
    ("term", "name", "colours"),
    [
        *((term, "linux", 256) for term in ("alacritty", "foot", "wezterm", "xterm-ghostty")),
        ("", "win32", 256),
        ("xterm", "linux", 16),
    ],
)
def test_colours(platform, monkeypatch, term, name, colours):
    platform(sys.modules[Look.__module__], name)
    monkeypatch.setattr(os, "environ", {"TERM": term})
    assert Look.detect().colours == colours


def test_windows_gets_wildcards_and_help_in_its_code_page(platform, monkeypatch):
    platform(main, "win32")
    for name in ("a[1]10.rad", "a[1]2.rad"):
        Path(name).touch()
    assert main._with_wildcards(["qc", "a[1]*.rad", "x=37*0.01"]) == ["qc", "a[1]2.rad", "a[1]10.rad", "x=37*0.01"]
    monkeypatch.setattr(sys, "stdout", piped := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit):
        main.main(["invert", "--help-all"])
    assert b"Thomsen's" in piped.buffer.getvalue()


def test_windows_drives(tuitomo, site, monkeypatch):
    def across_drives(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    with monkeypatch.context() as patch:
        patch.setattr(
            "tuitomo.workflow.campaigns.saving.os", SimpleNamespace(path=SimpleNamespace(relpath=across_drives))
        )
        tuitomo("recipe", site, "--out", "r.toml")
    assert site.as_posix() in Path("r.toml").read_text()
    monkeypatch.setattr(browse, "os", SimpleNamespace(path=ntpath))
    assert browse._split("C:\\data/D:\\site\\li") == ("D:\\site", "li")


async def test_ascii_needs_no_driver_of_ours_and_the_keypad_zooms(site):
    async with running(site, "picking", look=Look(ascii=True)) as user:
        await user.press("add")
        assert user.screen.view.zoom > 1
        await user.press("question_mark")
        assert user.text.isascii()


@pytest.mark.parametrize("change", ["a module", "a method"])
def test_another_textual_gets_its_stock_driver(monkeypatch, change):
    assert TuitomoApp(Project(), Look()).driver_class is not LinuxDriver
    if change == "a module":
        monkeypatch.setitem(sys.modules, "textual._xterm_parser", None)
    else:
        monkeypatch.delattr(LinuxDriver, internals.DRIVER_HOOKS[0])
    assert TuitomoApp(Project(), Look()).driver_class is LinuxDriver


def test_no_other_module_imports_textuals_private_names():
    sources = Path(internals.__file__).parents[1].rglob("*.py")
    assert [file.name for file in sources if "textual._" in file.read_text(encoding="utf-8")] == ["internals.py"]

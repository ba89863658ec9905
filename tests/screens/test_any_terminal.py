"""Every screen in every kind of terminal, and with names that look like markup."""

import shutil
import signal
import termios
from pathlib import Path

import pytest

from tests.support.driving import running
from tests.support.terminal import Terminal
from tuitomo.store.project import Project
from tuitomo.workflow.demo import SAMPLE

RELEASED = Path(__file__).parents[1] / "projects/format-1"
SIGNS = {"2": "trace 1 of", "3": "1/", "4": "V-V plot", "5": "RMS misfit", "6": "(2 of 2)", "1": "i import"}
SIZES = (80, 24), (200, 50), (30, 9), (120, 36)
HOSTILE = "=[red]a[\x1b]0;pwned\x07@"


@pytest.fixture
def full(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "full")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "words", "env", "absent"),
    [
        ((80, 24), [], {}, b"8;2;"),
        ((200, 50), [], {"TERM": "xterm"}, b"8;5;"),
        ((80, 24), [], {"NO_COLOR": "1"}, b"8;5;208"),
        ((200, 50), ["--ascii"], {}, b"\xe2"),
    ],
    ids=["256 colours", "16 colours", "no colour", "ascii"],
)
def test_every_screen_after_stray_bytes_and_resized_while_a_job_runs(full, size, words, env, absent):
    with Terminal(full, *words, env=env, size=size) as terminal:
        terminal.wait_for("project")
        terminal.type(b"\x1b[M\xff\xfe\x80\x1b[?62;c\x1b[12;40R\xc3")
        terminal.settle()
        for key, sign in SIGNS.items():
            terminal.type(key)
            terminal.wait_for(sign)
            terminal.wait_for("? help")
        terminal.type("5r")
        terminal.wait_for("Esc cancels")
        for columns, rows in (*SIZES, size):
            termios.tcsetwinsize(terminal.fd, (rows, columns))
            terminal.process.send_signal(signal.SIGWINCH)
            terminal.pump(0.05)
        terminal.wait_for("(13 of 13)")
        terminal.wait_for("? help")
        terminal.settle()
        assert "? help" in terminal.text.splitlines()[-1]
        assert (absent in terminal.received, b"internal error" in terminal.received) == (False, False)


async def test_a_damaged_run_is_named_and_the_others_show(full):
    (full / "arrays" / f"{Project(full, write=False).runs['run-12'].data}.npz").write_bytes(b"")
    async with running(full, "inversion") as user:
        await user.pilot.resize_terminal(120, 36)
        assert "run-12 cannot be shown" in user.text
        await user.press("left_square_bracket")
        assert "run-11 (11 of 12)" in user.text


async def test_a_fault_in_a_handler_does_not_end_the_app(full):
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        async with running(full) as user:
            for place in user.app, user.screen:
                place.call_later(lambda: 1 / 0)
            await user.pilot.pause(0.1)
            await user.pilot.press("escape", "5")
            alive = "RMS misfit" in user.text
    assert alive


@pytest.mark.slow
def test_names_and_headers_stay_text(tuitomo, sample, tmp_path):
    for file in sample.parent.glob(f"{SAMPLE}.*"):
        file.rename(file.with_stem(HOSTILE))
    with (header := sample.with_stem(HOSTILE)).open("a") as file:
        file.write(f"COMMENT:{HOSTILE}<script>\n")
    site = tmp_path / HOSTILE
    words = "--separation", 6, "--t0", 12, "--method", "sirt", "--project", site
    printed = tuitomo.raw("quick", header, *words, "--picks", "p.csv", "--model", "m.csv")[1:]
    printed += tuitomo.raw("info", site)[1:] + tuitomo.raw("info", f"{HOSTILE}.csv")[1:] + tuitomo.raw("qc", header)[1:]
    assert ("[red]a" in printed[0], "\x1b" in "".join(printed)) == (True, False)
    assert not set("=@") & set(Path("p.csv").read_text() + Path("m.csv").read_text())
    tuitomo("report", site, "--out", "r.html")
    assert "<script>" not in Path("r.html").read_text()
    assert "cannot be a name" in tuitomo.refusal("rename", site, "run-1", "../x")

    text = (site / "project.toml").read_text()
    (site / "project.toml").write_text(text.replace("runs.run-1", 'runs."[/]\\u001b]0;pwned\\u0007"'))
    assert list(Project(site, write=False).runs) == ["[/] ]0;pwned"]
    with Terminal(site) as terminal:
        terminal.wait_for("=[red]a")
        for keys, sign in (
            ("je", "Enter accept"),
            ("\x1b", "i import"),
            ("2", "=[red]a[ ]0;pwned @ · trace"),
            ("5", "[/] ]0;pwned"),
        ):
            terminal.type(keys)
            terminal.wait_for(sign)
            terminal.settle()
        assert b"\x1b]0;pwned" not in terminal.received

"""The app through a real pseudo-terminal. Bytes are asserted here; times are measured in benchmarks/."""

import pyte
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.terminal import Terminal
from tuitomo.screens.terminal.escape_filter import EscapeFilter
from tuitomo.screens.terminal.shadow import Shadow
from tuitomo.store.project import Project
from tuitomo.survey.picks import Status
from tuitomo.workflow.demo import SAMPLE

STYLES = st.sampled_from(["", "1", "7;31", "38;5;200", "48;5;17", "38;5;1;48;5;17", "38;2;1;2;3;44", "92;101"])
PIECES = st.tuples(
    st.integers(1, 3), st.integers(1, 12), st.lists(st.tuples(STYLES, st.text("ab  ▀⠶é", max_size=6)), max_size=4)
)


def visible(screen):
    """A plain blank looks the same in any ink."""
    cells = (screen.buffer[row][column] for row in range(3) for column in range(40))
    return [cell._replace(fg="") if cell.data == " " and not cell.reverse else cell for cell in cells]


@given(st.lists(st.lists(PIECES, min_size=1, max_size=4), max_size=6))
def test_the_difference_paints_what_the_frames_would(frames):
    direct, frugal, shadow = pyte.Screen(40, 3), pyte.Screen(40, 3), Shadow()
    for pieces in frames:
        frame = "".join(
            f"\x1b[{row};{column}H" + "".join(f"\x1b[{style}m{text}\x1b[0m" for style, text in runs)
            for row, column, runs in pieces
        )
        pyte.Stream(direct).feed(frame)
        shadow.play(frame)
        pyte.Stream(frugal).feed(shadow.difference())
        assert visible(frugal) == visible(direct)


def test_wide_characters_and_unchanged_frames():
    screen, shadow = pyte.Screen(10, 1), Shadow()
    for text in ("孔A孔 B", "孔C井 B"):
        shadow.play(f"\x1b[1;1H{text}")
        pyte.Stream(screen).feed(shadow.difference())
        assert screen.display[0].rstrip() == text
    shadow.play("\x1b[1;1H\x1b[0m孔C井 B")
    assert shadow.difference() == ""


@pytest.mark.parametrize(
    "stray", [b"\x1b[M d!", b"\x1b[?62;22c", b"\x1b[>0;276;0c", b"\x1b]11;rgb:dd/00/00\x1b\\", b"\x1bP>|xterm\x1b\\"]
)
def test_a_stray_answer_is_no_keys_however_it_is_split(stray):
    for cut in range(3, len(stray) + 1):
        strays = EscapeFilter()
        assert strays.without(b"j" + stray[:cut]) + strays.without(stray[cut:] + b"\x1b[Ak\x1b") == b"j\x1b[Ak\x1b"


def picking(site, *words, **options):
    terminal = Terminal(site, *words, **options)
    terminal.wait_for("project")
    terminal.type("2")
    terminal.wait_for("trace 1 of")
    terminal.settle()
    return terminal


def cost(terminal, key, sign):
    before = len(terminal.received)
    terminal.type(key)
    terminal.wait_for(sign)
    terminal.settle(0.1)
    return len(terminal.received) - before


def test_bytes_for_a_cursor_move_a_trace_and_a_fan(site):
    with picking(site) as terminal:
        assert cost(terminal, "L", "▲ 7") <= 2000
        assert cost(terminal, "j", "trace 2 of") <= 12_000
        assert 2000 < cost(terminal, "J", "2 of 24") <= 60_000


def test_low_bandwidth_keeps_every_picking_key_under_4_kb(site):
    with picking(site, "--low-bandwidth") as terminal:
        sizes = [terminal.press(key, 0.15)[0] for key in " \rlLwbjJJKxduUe+-0>nNvJtt"]
        assert 200 < max(sizes) < 4000


def test_a_held_key_on_a_slow_link_builds_no_backlog(site):
    """Twenty fans would take 200 kB and more. The link carries only the frames for which it has time."""
    with picking(site, speed=40_000) as terminal:
        most_waiting = 0
        for _ in range(20):
            terminal.type("J")
            for _ in range(6):
                terminal.pump(0.005)
            most_waiting = max(most_waiting, len(terminal.in_transit))
        terminal.wait_for("21 of 24")
        assert most_waiting < 30_000


def test_a_dropped_connection_ends_the_app_and_loses_no_pick(site):
    with picking(site) as terminal:
        terminal.type(b"\x1b[M\xff\xfe\x80")  # a mouse report from before the reconnection
        terminal.settle()
        terminal.type("   ")
        terminal.wait_for("trace 4 of")
        terminal.hang_up()
        terminal.process.wait(30)
    with Project(site) as project:
        assert (project.picks(SAMPLE).count(Status.MANUAL), project.read_only) == (3, "")


def test_a_frame_for_the_size_before_is_cut_to_the_terminal():
    shadow, screen = Shadow(), pyte.Screen(3, 2)
    shadow.forget((3, 2))
    shadow.play("\x1b[1;1Hold 1\nold 2\nold 3")
    shadow.play("\x1b[1;1Habc\ndef")
    pyte.Stream(screen).feed(shadow.difference())
    assert screen.display == ["abc", "def"]


def test_editing_keys_in_a_burst_keep_their_order(site):
    with Terminal(site) as terminal:
        terminal.wait_for("project")
        terminal.type("2/")
        terminal.wait_for("Enter accept")
        terminal.type("99\x1512\x7f3\x1b[D4\r")  # ctrl+u, backspace and left
        terminal.wait_for("trace 143 of")


def test_keys_typed_ahead_reach_the_dialog_that_they_are_meant_for(site):
    with picking(site) as terminal:
        terminal.type("/123\rd")
        terminal.wait_for("× dead  ")
        assert "trace 123 of" in terminal.text


def test_quitting_restores_the_terminal(site):
    with picking(site) as terminal:
        terminal.press("q")
        assert terminal.process.wait(30) == 0
        terminal.settle()
        assert terminal.received.rindex(b"\x1b[?1049l") > terminal.received.rindex(b"\x1b[6n")

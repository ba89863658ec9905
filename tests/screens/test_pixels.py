"""Real pixels: the questions to the terminal, the two protocols, and what each key sends."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.screens.test_terminal import cost, picking
from tests.support.pixels import NOTHING, PixelScreen, decode_sixel
from tuitomo.plots.colours import VIRIDIS, unpacked
from tuitomo.plots.draw import draw
from tuitomo.plots.figure import Axis, Figure, Image
from tuitomo.plots.look import Look
from tuitomo.plots.tiles import picture_of, tiles_of
from tuitomo.screens.terminal.questions import ASK_KITTY, ASK_SIXEL_COLOURS, Abilities, Questions
from tuitomo.screens.terminal.shadow import Shadow
from tuitomo.screens.terminal.sixel import encode_sixel

CELL = (4, 7)


def percent(picture):
    return np.rint(unpacked(picture) / 2.55)


@given(st.integers(0, 10**6), st.integers(1, 20), st.integers(1, 30), st.integers(1, 9))
def test_sixel_decodes_to_the_picture(seed, height, width, colours):
    random = np.random.default_rng(seed)
    picture = random.choice(random.integers(0, 1 << 24, colours), (height, width)).repeat(
        random.integers(1, 40), axis=1
    )
    np.testing.assert_array_equal(decode_sixel(encode_sixel(picture)[6:-2]), percent(picture))


def test_a_terminal_with_few_registers_gets_the_nearest_colours():
    picture = np.array([[0x000000] * 3 + [0xFFFFFF] * 2 + [0x101010, 0xF0F0F0]])
    assert decode_sixel(encode_sixel(picture, 2)[6:-2])[0, :, 0].tolist() == [0, 0, 0, 100, 100, 0, 100]


@pytest.mark.parametrize("protocol", ["sixel", "kitty"])
@given(seed=st.integers(0, 10**6))
def test_the_terminal_shows_each_frame_of_tiles_and_text(protocol, seed):
    random = np.random.default_rng(seed)
    tiles = tiles_of(random.choice([0x121212, 0xFF8700, 0x0000FF], (CELL[1], 3 * CELL[0])), CELL)
    choices = [*(tile.glyph for tile in tiles), "a", " "]
    shadow, screen = Shadow(), PixelScreen(24, 8, CELL)
    shadow.use(Abilities(protocol, CELL))
    wanted = np.full((8, 24), "b")
    for _ in range(6):
        for _ in range(2):
            top, left = random.integers(wanted.shape)
            part = wanted[top : top + random.integers(1, 6), left : left + random.integers(1, 12)]
            part[:] = random.choice(choices[: random.choice([3, 5])], part.shape)
        shadow.play("\x1b[1;1H" + "\n".join(map("".join, wanted)))
        screen.feed(shadow.difference())

        is_text = np.isin(wanted, ["a", "b", " "])
        np.testing.assert_array_equal(screen.glyphs, np.where(is_text, wanted, " "))
        expected = percent(picture_of(wanted.tolist(), CELL, 0))
        expected[np.kron(is_text, np.ones(CELL[::-1], bool))] = NOTHING
        np.testing.assert_array_equal(screen.pixels, expected)
    assert len(screen.images) <= np.count_nonzero(~is_text)


def test_a_section_in_pixels_has_true_aspect_and_every_cell():
    values = np.indices((60, 60)).sum(axis=0) % 2 * 1.0  # finer than characters could show
    figure = Figure("", Axis(0, 6), Axis(0, 6), [Image(values, (0, 6), (0, 6))], true_aspect=True)
    canvas, area = draw(figure, 80, 13, Look(pixels=(8, 24)))
    rows = [canvas.text(row)[area.left : area.left + area.width] for row in range(1, 11)]
    picture = picture_of([list(row) for row in rows], (8, 24), 0)
    np.testing.assert_array_equal(picture, np.where(values.T[::-1], VIRIDIS[-1], VIRIDIS[0]).repeat(4, 0).repeat(4, 1))


SIZE = b"\x1b[6;20;10t"


@pytest.mark.parametrize(
    ("term", "wanted", "answers", "asked", "found"),
    [
        (
            "xterm",
            "auto",
            [SIZE, b"\x1b[?63;1;4c", b"\x1b[?1;0;16S"],
            ASK_SIXEL_COLOURS,
            Abilities("sixel", (10, 20), 16),
        ),
        ("xterm-kitty", "auto", [SIZE, b"\x1b[?62;c", b"\x1b_Gi=1;OK\x1b\\"], ASK_KITTY, Abilities("kitty", (10, 20))),
        ("xterm", "auto", [SIZE, b"\x1b[?64;1;44c"], ASK_KITTY, None),
        ("xterm-256color", "auto", [b"\x1b[?62c"], "", None),  # as mosh answers
        ("tmux-256color", "auto", [SIZE, b"\x1b[?1;2;4c"], "", None),
        ("tmux-256color", "sixel", [b"\x1b[?1;2c"], "", Abilities("sixel", (10, 20))),
    ],
)
def test_only_a_terminal_that_says_so_gets_pixels(monkeypatch, term, wanted, answers, asked, found):
    monkeypatch.setenv("TERM", term)
    monkeypatch.delenv("TMUX", raising=False)
    questions = Questions(wanted)
    assert bool(questions.first()) == (wanted != "auto" or "tmux" not in term)
    assert ("".join(map(questions.after, answers)), questions.abilities) == (asked, found)


def test_a_multiplexer_is_known_by_its_answer_or_its_variable(monkeypatch):
    monkeypatch.setattr("os.environ", {"TERM": "xterm-256color"})
    questions = Questions("auto")
    assert questions.first()
    assert ([*map(questions.after, (b"\x1b[6;32;16t", b"\x1b[?1;2;4c"))], questions.abilities) == (["", ""], None)
    monkeypatch.setattr("os.environ", {"TERM": "xterm-256color", "ZELLIJ": "0"})
    assert not Questions("auto").first()


@pytest.mark.parametrize(("pixels", "image"), [("sixel", b"\x1bP0;1q"), ("kitty", b"\x1b_Ga=T")])
def test_bytes_for_each_key_in_pixels(site, pixels, image):
    with picking(site, pixels=pixels) as terminal:
        images = terminal.received.count(image)
        assert cost(terminal, "L", "▲ 7") <= 2000
        assert terminal.received.count(image) == images > 0
        assert cost(terminal, "j", "trace 2 of") <= 12_000
        assert 2000 < cost(terminal, "J", "2 of 24") <= 60_000

        cost(terminal, "5", "Velocity")
        cost(terminal, "j", "m of ray")
        before = len(terminal.received)
        terminal.type("l")
        while image not in terminal.received[before:]:
            assert terminal.pump(30), "the cursor was not drawn"
        terminal.settle()
        sent = terminal.received[before:].split(image)[1:]
        assert 0 < sum(len(one.partition(b"\x1b\\")[0]) for one in sent) < 2000  # only the cursor's surroundings

        cost(terminal, "Z", "drawn in characters")
        images = terminal.received.count(image)
        cost(terminal, "2J", "3 of 24")
        assert (terminal.received.count(image), "▀" in terminal.text) == (images, True)


@pytest.mark.parametrize("flags", [["--pixels", "off"], ["--low-bandwidth"]])
def test_flags_keep_to_characters(site, flags):
    with picking(site, *flags, pixels="sixel") as terminal:
        assert b"\x1bP" not in terminal.received

"""The real app in a pseudo-terminal, with an emulator at the far end."""

import os
import re
import select
import subprocess
import sys
import termios
import time

import pyte

NOT_EMULATED = re.compile(rb"\x1b\[(\?\d+\$p|[<>]\d*u|\?[\d;]*S)|\x1b[P_][^\x1b]*\x1b\\")
ASK = b"\x1b[6n"
# The answers of terminals that show pixels, by question.
PIXEL_ANSWERS = {
    None: {},
    "sixel": {b"\x1b[16t": b"\x1b[6;20;10t", b"\x1b[c": b"\x1b[?62;4;22c"},
    "kitty": {b"\x1b[16t": b"\x1b[6;20;10t", b"\x1b[c": b"\x1b[?62;c", b"a=q": b"\x1b_Gi=1;OK\x1b\\"},
}


class Terminal:
    """With `answers`, it replies to requests for the cursor's position, as real terminals do.

    `speed`, in bytes a second, puts a slow link with an endless buffer in between, as SSH has.
    `pixels` names the protocol that it claims, though it draws no image.
    """

    def __init__(
        self, *arguments, size=(120, 36), env=None, answers=True, speed=None, cwd=None, before=None, pixels=None
    ):
        self.fd, child = os.openpty()
        termios.tcsetwinsize(child, size[::-1])
        inherited = {
            name: value
            for name, value in os.environ.items()
            if name not in ("COLORTERM", "NO_COLOR", "COLUMNS", "LINES")
        }
        self.started = time.perf_counter()
        self.process = subprocess.Popen(
            [sys.executable, "-m", "tuitomo", *map(str, arguments)],
            stdin=child,
            stdout=child,
            stderr=child,
            env={**inherited, "TERM": "xterm-256color", "LANG": "C.UTF-8", **(env or {})},
            start_new_session=True,
            cwd=cwd,
            preexec_fn=before,
        )
        os.close(child)
        self.screen = pyte.Screen(*size)
        self._stream = pyte.ByteStream(self.screen)
        self._answers = answers
        self._speed = speed
        self._pixel_answers = PIXEL_ANSWERS[pixels]
        self.received = b""
        self.in_transit = b""
        self._unparsed = b""
        self._clock = time.perf_counter()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        if self.fd is not None:
            os.close(self.fd)

    def hang_up(self):
        os.close(self.fd)
        self.fd = None

    def type(self, keys):
        os.write(self.fd, keys if isinstance(keys, bytes) else keys.encode())

    def pump(self, seconds):
        """Take what has come within this time, and return how many bytes reached the far end."""
        if select.select([self.fd], [], [], seconds)[0]:
            try:
                self.in_transit += os.read(self.fd, 1 << 16)
            except OSError:
                time.sleep(seconds)
        now = time.perf_counter()
        count = len(self.in_transit) if self._speed is None else int(self._speed * min(now - self._clock, 0.1))
        arrived = self.in_transit[:count]
        self.in_transit = self.in_transit[count:]
        self._clock = now
        asked = (self.received[-3:] + arrived).count(ASK)
        self.received += arrived
        self._unparsed += arrived
        for question, answer in self._pixel_answers.items():
            if question in arrived:
                self.type(answer)
        if self._answers and asked:
            self.type(b"\x1b[2;1R" * asked)
        return len(arrived)

    @property
    def text(self):
        whole, self._unparsed = re.fullmatch(rb"(?s)(.*?)(\x1b[P_][^\x1b]*\x1b?|)", self._unparsed).groups()
        self._stream.feed(NOT_EMULATED.sub(b"", whole))
        return "\n".join(self.screen.display)

    def wait_for(self, words, seconds=90):
        limit = time.perf_counter() + seconds
        while words not in self.text:
            assert time.perf_counter() < limit, f"'{words}' never appeared on:\n{self.text}"
            self.pump(0.01)

    def settle(self, quiet=0.3):
        """Wait until nothing has come for this long. Returns the bytes, and when the last of them came."""
        total = 0
        last = time.perf_counter()
        while self.in_transit or time.perf_counter() - last < quiet:
            if count := self.pump(0.005):
                total = total + count
                last = time.perf_counter()
        return total, last

    def press(self, keys, quiet=0.3):
        """The bytes that these keys bring, and the seconds to the last of them."""
        start = time.perf_counter()
        self.type(keys)
        total, last = self.settle(quiet)
        return total, max(last - start, 0)

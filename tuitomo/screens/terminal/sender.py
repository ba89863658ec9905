"""Frames sent no faster than the link carries them, so that a held key builds no backlog.

SSH buffers megabytes, so a write never tells that the link is slow. Each frame therefore ends with
a request for the cursor's position, whose answer shows that the frame has arrived. While too much
is unanswered, new frames only update the shadow, and are sent later as one. A terminal that never
answers is held back by blocking writes alone.
"""

import threading
import time
from collections import deque
from collections.abc import Callable

from tuitomo.screens.terminal.questions import Abilities
from tuitomo.screens.terminal.shadow import MOVE, Shadow

ASK_CURSOR_POSITION = "\x1b[6n"
BEGIN_SYNC = "\x1b[?2026h"
END_SYNC = "\x1b[?2026l"
MAX_UNANSWERED_BYTES = 2000  # so that small frames need not wait for a round trip
ANSWER_TIMEOUT_SECONDS = 5.0  # after this, an answer counts as lost


class Sender:
    """A thread that passes control sequences to `send` at once, and frames as fast as the terminal answers."""

    def __init__(self, send: Callable[[str], None]) -> None:
        self._send = send
        self._shadow = Shadow()
        self._controls: list[str] = []
        self._unanswered: deque[tuple[int, float]] = deque()  # each frame's bytes, and when it left
        self._answers = self._asked = self._sync = self._closing = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, name="tuitomo-sender", daemon=True)
        self._thread.start()

    def write(self, data: str) -> None:
        """Take output from Textual: a frame goes into the shadow, and anything else is queued as it is."""
        with self._changed:
            if data in (BEGIN_SYNC, END_SYNC):
                self._sync = True
                return
            if MOVE.match(data):
                self._shadow.play(data)
            elif data:
                self._controls.append(data)
            self._changed.notify_all()

    def forget(self, size: tuple[int, int] | None = None) -> None:
        """Forget what the terminal shows, as after a resize. `size` is its new columns and rows."""
        with self._changed:
            self._shadow.forget(size)

    def use(self, abilities: Abilities) -> None:
        """Send tiles of pixels in the way that the terminal has for them."""
        with self._changed:
            self._shadow.use(abilities)

    def answered(self) -> None:
        """Record the terminal's answer to the oldest frame that had none."""
        with self._changed:
            self._answers = True
            if self._unanswered:
                self._unanswered.popleft()
            self._changed.notify_all()

    def settle(self) -> None:
        """Send no more frames, and wait for the answers still due, or they would be typed into the shell."""
        with self._changed:
            self._shadow.forget()
            self._changed.wait_for(lambda: not (self._answers and self._unanswered), 2.0)

    def close(self) -> None:
        """Send what is queued, and end the thread."""
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(ANSWER_TIMEOUT_SECONDS)

    def _may_send_frame(self) -> bool:
        while self._unanswered and time.monotonic() - self._unanswered[0][1] > ANSWER_TIMEOUT_SECONDS:
            self._unanswered.popleft()
        return self._shadow.behind and (
            not self._answers or sum(size for size, _ in self._unanswered) < MAX_UNANSWERED_BYTES
        )

    def _run(self) -> None:
        while True:
            with self._changed:
                while not (self._controls or self._closing or self._may_send_frame()):
                    self._changed.wait(0.5 if self._shadow.behind else None)
                text = "".join(self._controls)
                self._controls = []
                closing = self._closing
                if self._may_send_frame() and (frame := self._shadow.difference()):
                    text += f"{BEGIN_SYNC}{frame}{END_SYNC}" if self._sync else frame
                    if self._answers or not self._asked:
                        self._unanswered.append((len(frame.encode()), time.monotonic()))
                        text = text + ASK_CURSOR_POSITION
                        self._asked = True
            try:
                self._send(text)
            except OSError:  # the connection has gone
                return
            if closing:
                return

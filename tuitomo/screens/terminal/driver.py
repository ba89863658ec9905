"""Textual's terminal driver, made frugal with bytes and tolerant of a poor connection."""

import codecs
import os
import select
import signal
import sys
from typing import Any

from textual import events
from textual._parser import ParseError
from textual._xterm_parser import XTermParser
from textual.drivers.linux_driver import LinuxDriver
from textual.geometry import Size
from textual.message import Message

from tuitomo.screens.terminal.escape_filter import EscapeFilter
from tuitomo.screens.terminal.sender import Sender


class FrugalDriver(LinuxDriver):
    """A driver that sends its frames through a `Sender`, and reads its input through an `EscapeFilter`."""

    def __init__(self, app: Any, **options: Any) -> None:
        super().__init__(app, **options)
        self._sender = Sender(self._send, app.look.ascii)

    def _send(self, text: str) -> None:
        assert sys.__stdout__ is not None
        data = text.encode("utf-8", "replace")
        while data:
            data = data[os.write(sys.__stdout__.fileno(), data) :]

    def write(self, data: str) -> None:
        self._sender.write(data)

    def _enable_mouse_support(self) -> None:
        """Ask for clicks and the wheel only: reports of every movement would crowd a slow link."""
        if self._mouse:
            self.write("\x1b[?1000h\x1b[?1006h")

    def start_application_mode(self) -> None:
        self._sender.forget()
        super().start_application_mode()  # type: ignore[no-untyped-call]
        for ending in (signal.SIGHUP, signal.SIGTERM):
            self._loop.add_signal_handler(ending, self._app.exit)
        # Textual's own handler can be interrupted by the next signal, and then reports the older size last.
        self._loop.add_signal_handler(signal.SIGWINCH, self._report_size)

    def _report_size(self) -> None:
        size = Size(*self._get_terminal_size())
        self._app.post_message(events.Resize(size, size))

    def disable_input(self) -> None:
        self._sender.settle()
        super().disable_input()

    def close(self) -> None:
        self._sender.close()
        super().close()

    def resized(self, size: Size) -> None:
        """Take note of the terminal's new size, so that the next frame is sent whole."""
        self._sender.forget(size)

    def process_message(self, message: Message) -> None:
        if isinstance(message, events.CursorPosition):
            self._sender.answered()
        else:
            super().process_message(message)

    def run_input_thread(self) -> None:
        """Read input as Textual does, but drop stray escape sequences, and end the app at the end of input."""
        parser = XTermParser()
        decode = codecs.getincrementaldecoder("utf-8")("ignore").decode
        escape_filter = EscapeFilter()
        while not self.exit_event.is_set():
            try:
                data = os.read(self.fileno, 4096) if select.select([self.fileno], [], [], 0.02)[0] else None
            except OSError:
                data = b""
            if data == b"":
                self._loop.call_soon_threadsafe(self._app.exit)
                return
            try:
                text = decode(escape_filter.without(data or b""))
                for event in [*(parser.feed(text) if text else ()), *parser.tick()]:
                    self.process_message(event)
            except (ParseError, ValueError):
                parser = XTermParser()

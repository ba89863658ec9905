"""Every use of Textual's private names: a guard against faults in handlers, and the hooks of its terminal driver.

If a later Textual drops one of these names, the app runs on the stock driver. It then sends more bytes, and no pixels.
"""

import asyncio
import shutil
import signal
from typing import Any, Protocol, cast

from textual import events
from textual.driver import Driver
from textual.geometry import Size
from textual.message import Message
from textual.message_pump import MessagePump

from tuitomo.screens.terminal.link import Link
from tuitomo.survey.errors import InputError
from tuitomo.workflow.common.failures import as_input_error

HUNG_UP = "hung up"  # what the app returns if its terminal went away, or it was told to end
DRIVER_HOOKS = ("_enable_mouse_support", "run_input_thread", "process_message", "start_application_mode")


class _Complaining(Protocol):
    """The app, which shows an error as a notice."""

    def complain(self, error: InputError) -> None: ...


class Guarded(MessagePump):
    """A mixin that shows an exception from an event or a callback as a notice.

    Textual would quit on it, and has no public hook before that.
    """

    async def _dispatch_message(self, message: Message) -> None:
        try:
            await super()._dispatch_message(message)
        except Exception as error:
            cast(_Complaining, self.app).complain(as_input_error(error, "This screen"))


def frugal_driver(link: Link) -> type[Driver] | None:
    """A driver that talks to the terminal through this link. There is none on Windows, or if Textual has changed."""
    try:
        from textual._parser import ParseError
        from textual._xterm_parser import XTermParser
        from textual.drivers.linux_driver import LinuxDriver  # needs termios
    except ImportError:
        return None
    if not all(hasattr(LinuxDriver, name) for name in DRIVER_HOOKS) or not hasattr(XTermParser, "tick"):
        return None

    class FrugalDriver(LinuxDriver):
        def __init__(self, app: Any, **options: Any) -> None:
            super().__init__(app, **options)
            self.app = app
            self.loop = asyncio.get_running_loop()
            self.wants_mouse = options.get("mouse", True)
            link.open()

        def write(self, data: str) -> None:
            link.sender.write(data)

        def _enable_mouse_support(self) -> None:
            """Ask for clicks and the wheel only: reports of every movement would crowd a slow link."""
            if self.wants_mouse:
                self.write("\x1b[?1000h\x1b[?1006h")

        def start_application_mode(self) -> None:
            link.sender.forget()
            super().start_application_mode()  # type: ignore[no-untyped-call]
            link.ask()
            for ending in (signal.SIGHUP, signal.SIGTERM):
                self.loop.add_signal_handler(ending, self.app.exit, HUNG_UP)
            # Textual's own handler can be interrupted by the next signal, and then reports the older size last.
            self.loop.add_signal_handler(signal.SIGWINCH, self.report_size)

        def report_size(self) -> None:
            size = Size(*shutil.get_terminal_size())
            self.app.post_message(events.Resize(size, size))

        def disable_input(self) -> None:
            link.sender.settle()
            super().disable_input()

        def close(self) -> None:
            link.sender.close()
            super().close()

        def process_message(self, message: Message) -> None:
            if isinstance(message, events.CursorPosition):
                link.sender.answered()
            else:
                super().process_message(message)

        def run_input_thread(self) -> None:
            """Read input as Textual does, but drop stray escape sequences, and end the app at the end of input."""
            parser = XTermParser()
            while not self.exit_event.is_set():
                if (text := link.read(self.fileno)) is None:
                    self.loop.call_soon_threadsafe(self.app.exit, HUNG_UP)
                    return
                try:
                    for event in [*(parser.feed(text) if text else ()), *parser.tick()]:
                        self.process_message(event)
                except (ParseError, ValueError):
                    parser = XTermParser()

    return FrugalDriver

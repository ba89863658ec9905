"""A guard that keeps a fault in a handler of the app, a screen or a dialog from ending the program."""

from typing import Protocol, cast

from textual.message import Message
from textual.message_pump import MessagePump

from tuitomo.survey.errors import InputError
from tuitomo.workflow.common.failures import as_input_error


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

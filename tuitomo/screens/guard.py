"""A fault in a handler of the app, a screen or a dialog does not end the session."""

from typing import TYPE_CHECKING, cast

from textual.message import Message
from textual.message_pump import MessagePump

from tuitomo.workflow.common.failures import as_input_error

if TYPE_CHECKING:
    from tuitomo.screens.host import Host


class Guarded(MessagePump):
    """Textual quits on any exception from an event or a callback, and has no public hook before that."""

    async def _dispatch_message(self, message: Message) -> None:
        try:
            await super()._dispatch_message(message)
        except Exception as error:
            cast("Host", self.app).complain(as_input_error(error, "This screen"))

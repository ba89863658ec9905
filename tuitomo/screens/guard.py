"""A fault in a handler of the app, a screen or a dialog does not end the session."""

from textual.message import Message
from textual.message_pump import MessagePump

from tuitomo.survey.errors import InputError
from tuitomo.workflow.refusals import as_refusal


class Guarded(MessagePump):
    """Textual quits on any exception from an event or a callback, and has no public hook before that."""

    def complain(self, error: InputError) -> None:
        raise NotImplementedError

    async def _dispatch_message(self, message: Message) -> None:
        try:
            await super()._dispatch_message(message)
        except Exception as error:
            self.complain(as_refusal(error, "This screen"))

"""Messages are written once, for commands. On a screen, a flag is a field."""

from tuitomo.workflow.common.settings import as_keywords


def without_flags(message: str) -> str:
    """Reword a message's flags as a form's fields: 'Give --tx-hole' becomes 'Give tx hole'."""
    return as_keywords(message, " ")

"""Messages are written once, for commands. On a screen, a flag is a field."""

import re


def without_flags(message: str) -> str:
    """'Give --tx-hole' becomes 'Give tx hole'. A whole command, in backticks, stays as it is."""
    return re.sub(
        r"`[^`]*`|(?<![\w-])--([a-z][a-z0-9-]*)",
        lambda found: found[1].replace("-", " ") if found[1] else found[0],
        message,
    )

"""A filter for input that is not keys: answers to another program's questions, and old-style mouse reports.

They come after a reconnection. Textual would type them out letter by letter, and most letters edit a pick.
"""

import re

STRAY = re.compile(
    rb"\x1b(\[M...|\[[?>=][\d;]*[cun]|\[\d+(;\d+)*n|\[\d+;\d+;\d+M|[\]P_][^\x07\x1b]*(\x07|\x1b\\))", re.DOTALL
)
UNFINISHED = re.compile(rb"\x1b(\[M.{0,2}|\[[?>=][\d;]*|[\]P_][\d>][^\x07\x1b]{0,500}\x1b?)\Z", re.DOTALL)


class EscapeFilter:
    """A filter that removes stray escape sequences from input, even those that are split between two reads."""

    def __init__(self) -> None:
        self._held = b""

    def without(self, data: bytes) -> bytes:
        """Return `data` without stray sequences, holding back what may be the start of one.

        Empty data means a pause in the input, after which what was held is dropped.
        """
        data = STRAY.sub(b"", self._held + data) if data else b""
        start = found.start() if (found := UNFINISHED.search(data)) else len(data)
        self._held = data[start:]
        return data[:start]

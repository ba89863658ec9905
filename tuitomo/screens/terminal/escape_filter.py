"""A filter for input that is not keys: answers to another program's questions, and old-style mouse reports.

They come after a reconnection. Textual would type them out letter by letter, and most letters edit a pick.
"""

import re
from collections.abc import Callable

STRAY = re.compile(
    rb"\x1b(\[M...|\[[?>=][\d;]*[cunS]|\[\d+(;\d+)*n|\[6;\d+;\d+t|\[\d+;\d+;\d+M|[\]P_][^\x07\x1b]*(\x07|\x1b\\))",
    re.DOTALL,
)
UNFINISHED = re.compile(rb"\x1b(\[M.{0,2}|\[(6;|[?>=])[\d;]*|[\]P_][\d>G][^\x07\x1b]{0,500}\x1b?)\Z", re.DOTALL)


class EscapeFilter:
    """A filter that removes stray escape sequences from input, even those that are split between two reads."""

    def __init__(self, heard: Callable[[bytes], object] = lambda _: None) -> None:
        """`heard` is called with each sequence that is removed, as it may answer a question of ours."""
        self._heard = heard
        self._held = b""

    def without(self, data: bytes) -> bytes:
        """Return `data` without stray sequences, holding back what may be the start of one.

        Empty data means a pause in the input, after which what was held is dropped.
        """
        data = self._held + data if data else b""
        for stray in STRAY.finditer(data):
            self._heard(stray[0])
        data = STRAY.sub(b"", data)
        start = found.start() if (found := UNFINISHED.search(data)) else len(data)
        self._held = data[start:]
        return data[:start]

"""File operations that need care on some systems."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

# Seconds between tries on Windows, where a virus scanner or an indexer holds a new file for a moment.
RETRY_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0)


def replace_file(draft: Path, path: Path) -> None:
    """Put `draft` in the place of `path`, at one stroke."""
    for pause in RETRY_PAUSES if sys.platform == "win32" else ():
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    draft.replace(path)


def sync_file(descriptor: int) -> None:
    """Return only once an open file's data are on the drive. On macOS, fsync leaves them in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # some file systems lack it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)

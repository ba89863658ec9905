"""Limits on the size of files, surveys and grids, and checks that there is memory for a job.

Each limit is far above any real survey, and is there to refuse a wrong file quickly.
"""

import ctypes
import os
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

from tuitomo.survey.errors import InputError

MAX_FILE_BYTES = 4e9  # an archive counts as what it unpacks to
MAX_TEXT_BYTES = 3e8  # lower, as parsing text takes much more memory
MAX_TRACES = 2_000_000  # or rays, in one file
MAX_GRID_CELLS = 250_000  # in one grid
MAX_COORDINATE = 1e8  # metres from the origin, which is more than any map coordinate on Earth
MIN_CHECKED_BYTES = 2e7  # a smaller need is granted without asking the system what is free

# The cause and the remedy to show when memory runs out all the same.
OUT_OF_MEMORY = "There is not enough memory for this", "Close other programs, or use fewer traces or larger cells"


def free_memory() -> float:
    """The bytes still available: the least of what the machine, any container and any limit on this process leave."""
    if sys.platform == "win32":
        return _free_on_windows()
    limits = [float("inf")]
    with suppress(OSError, ValueError, AttributeError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError, IndexError):
        limits.append(1024 * _number_after("/proc/meminfo", "MemAvailable:"))
    with suppress(OSError, ValueError, IndexError):
        limits.append(
            _number_after("/proc/self/limits", "Max address space")
            - 1024 * _number_after("/proc/self/status", "VmSize:")
        )
    with suppress(OSError, ValueError, IndexError):
        limits.append(_number_after("/sys/fs/cgroup/memory.max") - _number_after("/sys/fs/cgroup/memory.stat", "anon "))
    return max(min(limits), 0)


def _free_on_windows() -> float:
    status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size, then all the physical memory, and what is free
    found = ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status))  # type: ignore[attr-defined]
    return float(status[2]) if found else float("inf")


def _number_after(file: str, label: str = "") -> float:
    """The first number in a system file, or the first after `label`."""
    text = Path(file).read_text()
    return float((text.split(label)[1] if label else text).split()[0])


def check_memory(needed: float, what: str, remedy: str, file: Path | None = None) -> None:
    """Raise `InputError` if `needed` bytes are not free. `what` names the work, as the subject of the message."""
    if needed > MIN_CHECKED_BYTES and needed > (free := free_memory()):
        cause = f"{what} needs about {needed / 1e9:.2g} GB of memory, and {free / 1e9:.2g} GB is free"
        raise InputError(cause, remedy, file=file)


def check_size(path: Path, size: float, what: str = "it has", text: bool = False) -> None:
    """Raise `InputError` if a file of `size` bytes is over the limit, or would not fit in memory.

    Text takes twenty times its size while it is parsed, and other files are allowed twice theirs. `what` leads up to
    the size in the message.
    """
    limit = MAX_TEXT_BYTES if text else MAX_FILE_BYTES
    if size > limit:
        raise InputError(f"{what} {size / 1e9:.2g} GB, and the limit is {limit / 1e9:g} GB", "Split it", file=path)
    check_memory(size * (20 if text else 2), "reading it", "Close other programs, or split it", path)


def check_unpacked(path: Path, archive: zipfile.ZipFile) -> None:
    """Raise `InputError` if a zip archive would be too large once unpacked.

    The declared sizes can be trusted, as zipfile gives no more of a member than it declares.
    """
    check_size(path, sum(member.file_size for member in archive.infolist()), "it unpacks to")

"""The most that is taken on. Each limit is far above any real survey, and is there to refuse a wrong file quickly."""

import os
import zipfile
from contextlib import suppress
from pathlib import Path

from tuitomo.survey.errors import InputError

# bytes; an archive counts as what it unpacks to
LARGEST_FILE = 4e9
LARGEST_TEXT = 3e8
MOST_TRACES = 2_000_000  # or rays, in one file
MOST_CELLS = 250_000
FURTHEST = 1e8  # metres from the origin
OUT_OF_MEMORY = "There is not enough memory for this", "Close other programs, or use fewer traces or larger cells"


def free_memory() -> float:
    """Bytes: the least of what the machine, any container and any limit on this process leave."""
    limits = [float("inf")]
    with suppress(OSError, ValueError, AttributeError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError, IndexError):
        limits.append(1024 * _after("/proc/meminfo", "MemAvailable:"))
    with suppress(OSError, ValueError, IndexError):
        limits.append(_after("/proc/self/limits", "Max address space") - 1024 * _after("/proc/self/status", "VmSize:"))
    with suppress(OSError, ValueError, IndexError):
        limits.append(_after("/sys/fs/cgroup/memory.max") - _after("/sys/fs/cgroup/memory.stat", "anon "))
    return max(min(limits), 0)


def _after(file: str, label: str = "") -> float:
    text = Path(file).read_text()
    return float((text.split(label)[1] if label else text).split()[0])


def check_memory(needed: float, what: str, remedy: str, file: Path | None = None) -> None:
    if needed > 2e7 and needed > (free := free_memory()):
        cause = f"{what} needs about {needed / 1e9:.2g} GB of memory, and {free / 1e9:.2g} GB is free"
        raise InputError(cause, remedy, file=file)


def check_size(path: Path, size: float, what: str = "it has", text: bool = False) -> None:
    """Text takes twenty times its size while it is parsed."""
    if size > (most := LARGEST_TEXT if text else LARGEST_FILE):
        raise InputError(f"{what} {size / 1e9:.2g} GB, and the limit is {most / 1e9:g} GB", "Split it", file=path)
    check_memory(size * (20 if text else 2), "reading it", "Close other programs, or split it", path)


def check_unpacked(path: Path, archive: zipfile.ZipFile) -> None:
    """zipfile gives no more of a member than it declares."""
    check_size(path, sum(member.file_size for member in archive.infolist()), "it unpacks to")

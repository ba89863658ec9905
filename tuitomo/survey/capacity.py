"""Limits on the size of files, surveys and grids, and checks that there is memory for a job.

Each limit is far above any real survey, and is there to refuse a wrong file quickly.
"""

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
    import psutil  # most commands never ask

    limits = [float(psutil.virtual_memory().available)]
    process = psutil.Process()
    if hasattr(process, "rlimit") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        limits.append(limit - process.memory_info().vms)
    with suppress(OSError, ValueError):  # psutil does not know a container's limit
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - process.memory_info().rss)
    return max(min(limits), 0)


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


def check_count(path: Path, count: int, what: str) -> None:
    """Raise `InputError` if a file has more traces, rays or rows than the limit. `what` names them."""
    if count > MAX_TRACES:
        raise InputError(f"it has {count:,} {what}, and the limit is {MAX_TRACES:,}", "Split it", file=path)


def check_unpacked(path: Path, archive: zipfile.ZipFile) -> None:
    """Raise `InputError` if a zip archive would be too large once unpacked.

    The declared sizes can be trusted, as zipfile gives no more of a member than it declares.
    """
    check_size(path, sum(member.file_size for member in archive.infolist()), "it unpacks to")

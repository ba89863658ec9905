"""The first use of the numerical kernels: compiling them in the background, and telling the user of any wait."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from tuitomo import engine
from tuitomo.engine.kernel_cache import cache_folder
from tuitomo.engine.threads import available_threads
from tuitomo.survey.progress import Progress

# The parts of `engine.warming` that each background process compiles. A command compiles the rest itself meanwhile.
BESIDE_A_COMMAND = (("paths",),)
BESIDE_THE_APP = (("paths",), ("rays", "eikonal", "volume"))


@contextmanager
def compiling_ahead(jobs: tuple[tuple[str, ...], ...]) -> Iterator[None]:
    """A context beside which other processes compile these kernels, unless that has been done since the install."""
    with ExitStack() as stack:
        for parts in jobs if available_threads() > 1 or jobs == BESIDE_THE_APP else ():
            with suppress(OSError):  # it has been done, or there is nowhere to keep the result
                stack.callback(_finish, *_start(parts))
        yield


def _start(parts: tuple[str, ...]) -> tuple["subprocess.Popen[bytes]", Path]:
    """Claim these parts by making a file in the cache, and start their process. Return both."""
    claim = cache_folder(Path(engine.__file__).parent / "rays") / f"{'-'.join(parts)}.{sys.implementation.cache_tag}"
    claim.parent.mkdir(parents=True, exist_ok=True)
    claim.touch(exist_ok=False)
    words = [sys.executable, "-P", "-m", "tuitomo.engine.warming", *parts]  # -P: no module of the user's folder is run
    silent = subprocess.DEVNULL
    return subprocess.Popen(words, stdin=silent, stdout=silent, stderr=silent), claim


def _finish(process: "subprocess.Popen[bytes]", claim: Path) -> None:
    """Stop a process that is still at work, and leave its parts to the next start. What it has compiled is kept."""
    if process.poll() is None:
        process.kill()
        process.wait()
        with suppress(OSError):
            claim.unlink()


def announce_compiling(progress: Progress, what: str = "ray tracer") -> AbstractContextManager[None]:
    """A context in which the user is told if numba has to compile. `what` names the kernel for them."""
    from tuitomo.engine.jit import on_compile  # numba is slow to import

    return on_compile(lambda: progress.tell(f"Compiling the {what}. This happens once, and takes some seconds."))

"""Decorators that compile functions with numba. This is the one place that sets numba's options and its cache."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

from tuitomo.engine.kernel_cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, to run without the GIL, and keep the result on disk.

    Kernels run on a thread pool, never with `parallel=True`, whose fallback threading layer aborts
    the process when two threads enter it. There is no `fastmath`: it assumes away infinity.
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    previous_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder(Path(inspect.getfile(function)).parent))
    try:
        with suppress(RuntimeError):  # no writable folder: compile on every run instead
            compiled._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = previous_folder
    return cast(Function, compiled)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """numba's cache on disk, but a damaged file or a failed write only means that the kernel is compiled again."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None. An index that cannot be read, as after a power cut, is emptied."""
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep the compiled kernel, if the disk allows."""
        with suppress(Exception):
            super().save_overload(signature, compiled)


def inlined(function: Function) -> Function:
    """Compile `function` as a part of the kernels that call it.

    It may not allocate an array, and so need not count references to any.
    """
    return cast(Function, numba.njit(forceinline=True, _nrt=False, error_model="numpy")(function))


class _FirstCompile(event.Listener):  # type: ignore[misc]
    """A numba listener that calls `notify` when the first compilation starts, and never again."""

    def __init__(self, notify: Callable[[], None]) -> None:
        self._pending = [notify]

    def on_start(self, _event: object) -> None:
        """Call `notify` if it is still pending. Popping it is atomic, so only one thread can do so."""
        with suppress(IndexError):
            self._pending.pop()()

    def on_end(self, _event: object) -> None:
        """Do nothing. Numba requires a listener to have this method."""
        pass


@contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if any kernel has to be compiled, not loaded, within the block."""
    with event.install_listener("numba:compile", _FirstCompile(notify)):
        yield

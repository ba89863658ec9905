"""Executors of a campaign's tasks: threads on this machine, or the workers of a dask.distributed cluster."""

import importlib
import logging
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from tuitomo import __version__
from tuitomo.engine.threads import available_threads
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.campaigns.tasks import Reply, Task, perform

CONNECT_TIMEOUT_SECONDS = 10  # the longest wait for a scheduler to answer, in seconds
WORKER_TIMEOUT_SECONDS = 60  # the longest wait for a cluster to have any worker, in seconds


@dataclass(frozen=True)
class Executor:
    """Runs tasks, `size()` of them at once. `check` raises an error once the scheduler or every worker is lost."""

    size: Callable[[], int]
    submit: Callable[[Task, Progress], Future[Reply]]
    check: Callable[[], None] = lambda: None
    killed: type[Exception] | tuple[()] = ()  # what a task raises once it has cost several workers their lives

    def do(self, tasks: list[Task], progress: Progress) -> list[Any]:
        """Run the tasks and return their values in order. Their warnings are passed on, and the first error raised."""
        self.check()
        futures = [self.submit(task, progress) for task in tasks]
        try:
            while wait(futures, 0.2).not_done:
                progress.check()
                self.check()
            self.check()
            replies = [future.result() for future in futures]
        except self.killed:
            cause = "Its workers keep dying, as from lack of memory"
            raise InputError(cause, "Give them more with `dask worker --memory-limit`, or use larger cells") from None
        finally:
            for future in futures:
                future.cancel()
        for reply in replies:
            for message in reply.warnings:
                progress.warn(message)
            if reply.refusal:
                raise InputError(reply.refusal.removesuffix("."))
        return [reply.value for reply in replies]


@contextmanager
def local_executor(threads: int | None) -> Iterator[Executor]:
    """An executor on so many threads of this process; with None, one for each core."""
    size = threads or available_threads()
    with ThreadPoolExecutor(size) as pool:
        yield Executor(lambda: size, lambda task, listener: pool.submit(perform, task, listener))


@contextmanager
def cluster_executor(address: str, progress: Progress) -> Iterator[Executor]:
    """An executor on the Dask cluster whose scheduler is at `address`.

    The scheduler gives the tasks of a worker that dies to another.
    """
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise InputError("A cluster needs Dask", "Install tuitomo with its extra [dask]") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # each failure gets one message of ours
    warnings.filterwarnings("ignore", "Sending large graph")
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No scheduler answers at {address}", "Check the address, as in tcp://host:8786") from error
    with client:
        try:
            if not client.nthreads():
                progress.tell("Waiting for the cluster's first worker.")
            client.wait_for_workers(1, WORKER_TIMEOUT_SECONDS)
        except TimeoutError:
            raise InputError(f"The scheduler at {address} has no worker", "Start one with `dask worker`") from None
        _check_versions(client)
        executor = client.get_executor(pure=False)

        def size() -> int:
            """The workers' threads, and at least one, so that a job finds out if they are all gone."""
            with suppress(OSError):
                return max(sum(client.nthreads().values()) if client.status == "running" else 0, 1)
            return 1

        seen = time.monotonic()  # when it last had a worker

        def check() -> None:
            """Refuse once the cluster is lost. Workers may come and go, so it waits a minute for one."""
            nonlocal seen
            try:
                if client.status != "running":
                    raise OSError
                if time.monotonic() > seen + 1 and client.nthreads():
                    seen = time.monotonic()
            except OSError:
                raise InputError(f"The scheduler at {address} is gone", "Start it, and run the recipe again") from None
            if time.monotonic() > seen + 1 + WORKER_TIMEOUT_SECONDS:
                raise InputError("The cluster has lost all its workers", "Start one, and run the recipe again")

        try:
            yield Executor(size, lambda task, _: executor.submit(perform, task), check, distributed.KilledWorker)
        finally:
            executor.shutdown(wait=False)


def _check_versions(client: Any) -> None:
    """Refuse a cluster whose scheduler or workers do not have this version of tuitomo."""
    found = client.get_versions(check=False, packages=["tuitomo"])
    for name, facts in {"The scheduler": found["scheduler"], **found["workers"]}.items():
        if (version := facts["packages"].get("tuitomo")) != __version__:
            raise InputError(
                f"{name} has {f'tuitomo {version}' if version else 'no tuitomo'}", f"Install {__version__} there"
            )

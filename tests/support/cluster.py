"""A real dask.distributed scheduler and workers, each a process of its own on loopback."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

from distributed import Client


def until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.02)
    return found


@contextmanager
def cluster(folder, workers=2):
    """Gives a client, and the workers' processes by name."""
    file = folder / "scheduler.json"
    processes = {}

    def start(name, kind, *words):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", *map(str, words)]
        processes[name] = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    try:
        start("scheduler", "scheduler", "--port", 0, "--scheduler-file", file)
        address = json.loads(until(lambda: file.exists() and file.read_text().endswith("}") and file.read_text()))[
            "address"
        ]
        for name in (f"worker-{number}" for number in range(workers)):
            start(name, "worker", address, "--nthreads", 1, "--no-nanny", "--name", name, "--local-directory", folder)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, 120) if workers else None
            yield client, processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()

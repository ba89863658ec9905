"""The process that `tuitomo` and `python -m tuitomo` start."""

import gc
import signal

# Importing numba and scipy makes a million objects that all stay alive. At its usual pace, the garbage collector would
# walk them again and again, for a tenth of a short command's time.
OBJECTS_BETWEEN_COLLECTIONS = 50_000


def _stop_as_on_ctrl_c() -> None:
    """Let a dropped link, or a request to end, keep what Ctrl+C would keep. Under nohup the first is still ignored."""
    endings = [getattr(signal, name) for name in ("SIGHUP", "SIGTERM") if hasattr(signal, name)]

    def stop(*_: object) -> None:
        for ending in endings:  # a shell passes the signal on again, which must not cut the saving short
            signal.signal(ending, signal.SIG_IGN)
        raise KeyboardInterrupt

    for ending in endings:
        if signal.getsignal(ending) != signal.SIG_IGN:
            signal.signal(ending, stop)


def run() -> int:
    """Run the command line in a process of its own, and return its exit status."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    from tuitomo.cli.main import main

    _stop_as_on_ctrl_c()
    status = main()
    gc.freeze()  # nor need it walk them on the way out
    return status


if __name__ == "__main__":
    raise SystemExit(run())

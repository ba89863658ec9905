"""The process that `tuitomo` and `python -m tuitomo` start."""

import gc

# Importing numba and scipy makes a million objects that all stay alive. At its usual pace, the garbage collector would
# walk them again and again, for a tenth of a short command's time.
OBJECTS_BETWEEN_COLLECTIONS = 50_000


def run() -> int:
    """Run the command line in a process of its own, and return its exit status."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    from tuitomo.cli.main import main

    status = main()
    gc.freeze()  # nor need it walk them on the way out
    return status


if __name__ == "__main__":
    raise SystemExit(run())

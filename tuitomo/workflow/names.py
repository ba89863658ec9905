"""Names of holes, gathers and runs."""

from collections.abc import Callable
from itertools import count

from tuitomo.formats.text import printable


def free_name(wanted: str, taken: Callable[[str], bool]) -> str:
    """`wanted`, or else the first of `wanted-2`, `wanted-3`... that is not taken."""
    wanted = printable(wanted) or "unnamed"
    return next(name for n in count(1) if not taken(name := wanted if n == 1 else f"{wanted}-{n}"))

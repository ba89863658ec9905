"""What a user can tell a reader about a file that does not say it."""

from dataclasses import dataclass

from tuitomo.survey.units import TimeUnit


@dataclass(frozen=True)
class ReadOptions:
    """The user's overrides for reading a file. None leaves the matter to the file, or to its format's convention."""

    time_unit: TimeUnit | None = None
    depth: bool | None = None  # z is positive down
    columns: str | None = None  # names for a table with no header
    headers: str | None = None  # which SEG-Y header words hold the positions
    growing: bool = False  # the instrument may still be writing it
    times_optional: bool = False  # a table may hold positions alone
    shear: bool = False  # the times are of S waves, so slow ones are not radar's
    curve: str | None = None  # which of a log's curves to read
    hole: str | None = None  # whose rows to read, in a table of several holes
    channels: str | None = None  # which channel to read, in a radar file of several
    attenuation: bool = False  # a log of attenuation is wanted, and not one of velocity

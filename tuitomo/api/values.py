"""The types of the values that the Python API accepts."""

import datetime
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray


class NamedRun(ABC):
    """A `tuitomo.Run`, where it stands for its name. `Run` takes keywords itself, so their types cannot name it."""

    @property
    @abstractmethod
    def name(self) -> str:
        """The name by which its project knows the run."""


PathLike: TypeAlias = str | os.PathLike[str]
Files: TypeAlias = PathLike | Iterable[PathLike]
Names: TypeAlias = str | Sequence[str]
RunName: TypeAlias = NamedRun | str

Switch: TypeAlias = bool | np.bool_
Whole: TypeAlias = int | np.integer[Any]
Number: TypeAlias = float | np.floating[Any] | np.integer[Any]
Time: TypeAlias = Number | str  # in the gather's unit, or with its own, as "2ms"
# What a flag takes as text may also be a file, a number or a date, or a list for text with commas or colons.
Text: TypeAlias = PathLike | Number | datetime.date | Sequence[str | Number] | NDArray[Any]
Unset: TypeAlias = Literal["none"]

"""SIPPI traveltimes in a .mat file: S and R (x, perhaps y, depth), d_obs and d_std."""

from pathlib import Path

import numpy as np

from tuitomo.formats import matlab
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.tables import make_table
from tuitomo.survey.errors import InputError
from tuitomo.survey.table import Table


def detect(path: Path, head: bytes) -> bool:
    """Whether the file is a .mat with the variables S and R."""
    return {"S", "R"} <= matlab.variable_names(path, head)


def read(path: Path, options: ReadOptions) -> Table:
    """Read the traveltimes. `d_std` may be missing, one value for all rays, or one for each."""
    variables = matlab.load(path)
    tx, rx = (np.atleast_2d(matlab.numbers(path, variables, name)) for name in "SR")
    time = matlab.numbers(path, variables, "d_obs").ravel()
    sd = matlab.numbers(path, variables, "d_std").ravel() if "d_std" in variables else np.array([np.nan])
    if tx.shape != rx.shape or tx.shape not in ((len(time), 2), (len(time), 3)) or len(sd) not in (1, len(time)):
        cause = f"S {tx.shape}, R {rx.shape}, d_obs ({len(time)}) and d_std ({len(sd)}) disagree in size"
        raise InputError(cause, "Each needs a row a ray", file=path)
    return make_table(path, options, (tx, rx), time, np.broadcast_to(sd, time.shape), depth=True)

# Written by scripts/reference.py: change the settings classes, then run `make docs`.
"""The typed keywords of the Python API: files."""

from typing import Literal, TypedDict

from tuitomo.api.keywords.common import OutputKeywords
from tuitomo.api.values import Number, PathLike, Switch, Text, Time, Whole


class GeometryKeywords(TypedDict, total=False):
    """Keywords from `Geometry`."""

    separation: Number | None
    """between two vertical holes, collars at one elevation (METRES)"""
    tx_hole: PathLike | None
    """the transmitter's hole: a .xyz file or a hole's name (FILE)"""
    rx_hole: PathLike | None
    """the receiver's hole: a .xyz file or a hole's name (FILE)"""
    tx_depths: Text | None
    """Tx positions, one a fan: a list, or FIRST:STEP:LAST (METRES)"""
    rx_depths: Text | None
    """Rx positions in a fan: a list, or FIRST:STEP:LAST (METRES)"""
    air_before: PathLike | None
    """air shots made before the gather (FILE)"""
    air_after: PathLike | None
    """air shots made after it, for drift (FILE)"""
    air_distance: Text | None
    """between the antennas in air, or FIRST:STEP:LAST (METRES)"""
    t0: Time | None
    """time zero, as 2ms or in the file's unit; overrides air shots (TIME)"""
    mode: Literal["crosshole", "zop", "vrp", "downhole"] | None
    """zop: Tx at the depth of Rx; vrp or downhole: Tx on the surface"""
    tx_offset: Number | None
    """from the logged position down to the feed point (METRES)"""
    rx_offset: Number | None
    """from the logged position down to the feed point (METRES)"""
    positions: PathLike | None
    """free positions: a table with a row a trace (FILE)"""
    headers: Text | None
    """SEG-Y words, as tx_depth=49,rx_depth=37; or format=5 (MAP)"""
    dt: Time | None
    """the sample interval, as 50us or in the file's unit (TIME)"""
    time_unit: Literal["ns", "us", "ms", "s"] | None
    """of a table's times; ns reads a SEG-Y interval as ps"""
    depth: Switch | None
    """z in a table is positive down"""
    elevation: Switch | None
    """z is positive up, in a format that usually holds depth"""
    columns: Text | None
    """a bare table's columns, as 'tx_x tx_z rx_x rx_z time' (NAMES)"""
    wave: Literal["p", "s"] | None
    """seismic: the wave to pick; for s, opposite blows are subtracted (default: p)"""
    hits: Literal["stack", "separate"] | None
    """seismic: traces of one source and receiver (default: stack)"""
    channels: Text | None
    """those of each file to keep, as 1-12,14; or a DZT's one (LIST)"""
    components: Whole | None
    """seismic: channels to a receiver; else from the positions (N)"""
    component: Whole | None
    """seismic: the one to pick; else they are rotated to the wave (N)"""
    name: Text | None
    """for the gather; the file's if not given (NAME)"""
    replace: Switch | None
    """it corrects the gather of that name, whose picks and edits are kept"""


class ReadingKeywords(TypedDict, total=False):
    """Keywords from `Geometry`."""

    headers: Text | None
    """SEG-Y words, as tx_depth=49,rx_depth=37; or format=5 (MAP)"""
    dt: Time | None
    """the sample interval, as 50us or in the file's unit (TIME)"""
    time_unit: Literal["ns", "us", "ms", "s"] | None
    """of a table's times; ns reads a SEG-Y interval as ps"""
    depth: Switch | None
    """z in a table is positive down"""
    elevation: Switch | None
    """z is positive up, in a format that usually holds depth"""
    columns: Text | None
    """a bare table's columns, as 'tx_x tx_z rx_x rx_z time' (NAMES)"""


class SimulateKeywords(OutputKeywords, total=False):
    """Keywords from `SimulateSettings`."""

    separation: Number | None
    """of the two vertical holes (METRES; default: 5)"""
    top: Number | None
    """the depth of the first station (METRES; default: 1)"""
    bottom: Number | None
    """the depth of the last station (METRES; default: 10)"""
    step: Number | None
    """between receivers (METRES; default: 0.5)"""
    tx_step: Number | None
    """between transmitters; else the same (METRES)"""
    frequency: Number | None
    """of the source (MHZ; default: 100)"""
    velocity: Number | None
    """at that frequency (M/NS; default: 0.1)"""
    conductivity: Number | None
    """of the ground (MS/M; default: 2)"""
    relaxation: Number | None
    """the ratio ε''/ε', which is 1/Q (RATIO; default: 0)"""
    relaxation_time: Number | None
    """of one Debye pole; else Q is constant (NS)"""
    cole_cole: Text | None
    """in place of those four, a Cole-Cole law as ε0:ε∞:α:τ:σ, in ns and mS/m (12:8.6:0.23:8.4:5)"""
    layers: Text | None
    """below that, each as top:velocity:conductivity:relaxation, or top:ε0:ε∞:α:τ:σ (3:0.08:5 ...)"""
    model: PathLike | None
    """velocities by cell, with the Tx hole at x = 0 (FILE)"""
    random: Number | None
    """the sd of random changes of velocity (PERCENT; default: 0)"""
    correlation: Number | None
    """their correlation length (METRES; default: 1)"""
    texture: Literal["self-similar", "exponential", "gaussian"] | None
    """their spectrum (default: self-similar)"""
    air: Switch | None
    """put air above depth 0"""
    wavelet: Literal["causal", "ricker"] | None
    """a Ricker has no true onset (default: causal)"""
    noise: Number | None
    """its sd, below the strongest sample (DB; default: 70)"""
    window: Number | None
    """the traces' length; else past the last arrival (NS)"""
    seed: Whole | None
    """of the random model and the noise (N; default: 0)"""
    threads: Whole | None
    """threads to use; all cores if not given (N)"""

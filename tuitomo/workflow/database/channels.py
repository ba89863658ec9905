"""A seismograph's channels: which are left out, and which are components of one receiver."""

from pathlib import Path

import numpy as np

from tuitomo.engine.signal.filters import remove_offset
from tuitomo.survey.arrays import Floats, Ints, Mask, distinct_points
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import Recording
from tuitomo.workflow.common.number_lists import parse_numbers

# A trigger channel has reached half its peak within this fraction of the record after time zero. No wave is so soon.
MAX_TRIGGER_DELAY_FRACTION = 0.02
MAX_COMPONENTS = 9


def channel_numbers(recording: Recording) -> Ints:
    """Each trace's place, from 0, in the file that it came from."""
    count = len(recording.samples)
    fans = np.zeros(count, int) if recording.fans is None else recording.fans
    return np.arange(count) - np.searchsorted(fans, fans)


def with_channels(recording: Recording, channels: str | None, file: Path, progress: Progress) -> Recording:
    """The recording with only the `channels` that the user listed; or with no list, without any trigger channel."""
    number = channel_numbers(recording)
    if channels:
        wanted = parse_numbers(channels, "a channel")
        if max(wanted) > number.max() + 1:
            raise InputError(
                f"it has no channel {max(wanted)}", f"Give channels from 1 to {number.max() + 1}", file=file
            )
        return recording.select(np.isin(number + 1, wanted))
    triggers = _trigger_channels(recording, number)
    if not triggers.any():
        return recording
    listed = ", ".join(map(str, np.flatnonzero(triggers) + 1))
    progress.warn(f"{file}: channel {listed} records the trigger, and is left out. --channels chooses otherwise.")
    return recording.select(~triggers[number])


def _trigger_channels(recording: Recording, number: Ints) -> Mask:
    """Which channels are at full strength at time zero in every shot, while most are not.

    A channel that its header places is a receiver, however near the source.
    """
    placed = recording.rx is not None or recording.rx_depth is not None
    if placed or recording.time_unit == "ns" or recording.fans is None or not recording.dt:
        return np.zeros(number.max() + 1, bool)
    amplitude = np.abs(remove_offset(recording.samples))
    delay = np.argmax(amplitude > amplitude.max(axis=1, keepdims=True) / 2, axis=1) - (recording.t0 or 0) / recording.dt
    prompt = (np.abs(delay) <= MAX_TRIGGER_DELAY_FRACTION * amplitude.shape[1]) & amplitude.any(axis=1)
    triggers = np.bincount(number, prompt) == np.bincount(number)
    return np.asarray(triggers & (triggers.mean() <= 1 / 2))


def component_numbers(recording: Recording, components: int | None, file: Path) -> Ints | None:
    """For each trace, which channel of its receiver it is, from 0; None if every receiver has one.

    Unless the user gives their number, components are the traces of one shot's file that share a receiver position.
    """
    ends: list[Floats | None] = [recording.tx, recording.rx, recording.tx_depth, recording.rx_depth]
    keys = [array for array in ends if array is not None]
    if components is None:
        if recording.component is not None:
            return recording.component
        if recording.fans is None or recording.time_unit == "ns":
            return None
        keys.append(recording.fans.astype(float))
    place = distinct_points(np.column_stack(keys))[1]
    order = np.argsort(place, kind="stable")
    rank = np.empty(len(place), int)
    rank[order] = np.arange(len(place)) - np.searchsorted(place[order], place[order])
    if components is None:
        return rank if 0 < rank.max() < MAX_COMPONENTS else None
    if (np.bincount(place) % components).any():
        raise InputError(f"its receivers do not all have {components} traces a hit", "Check the positions", file=file)
    return rank % components if components > 1 else None

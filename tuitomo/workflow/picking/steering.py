"""The filters and the window by which a user steers a gather's picking. The gather keeps them."""

from collections.abc import Mapping

from msgspec.structs import replace

from tuitomo.store.records import SteeringRecord
from tuitomo.survey.errors import InputError
from tuitomo.survey.units import SECONDS, format_frequency, frequency_unit, significant
from tuitomo.workflow.data.gather import Gather

STEERING_FIELDS = SteeringRecord.__struct_fields__
STEERING_LABEL = "Steer the picking of"  # starts the name of each such edit
FILTERS = "low_cut", "high_cut", "notch"


def _unit_sizes(gather: Gather) -> dict[str, float]:
    """The size in SI of the unit in which a user gives each field."""
    return (
        dict.fromkeys(FILTERS, frequency_unit(gather.record.time_unit)[1])
        | dict.fromkeys(("slowest", "fastest"), gather.units.metres_per_second)
        | dict.fromkeys(("earliest", "latest"), SECONDS[gather.record.time_unit])
    )


def steering_of(gather: Gather) -> dict[str, float | None]:
    """The gather's steering in the user's units, with None for what is not set."""
    steering = gather.record.steering
    return {name: significant(getattr(steering, name) / size, 6) or None for name, size in _unit_sizes(gather).items()}


def steer(gather: Gather, changes: Mapping[str, float | None]) -> None:
    """Store the steering that is given in the user's units, as one edit. 0 lifts a setting, and None leaves it."""
    sizes = _unit_sizes(gather)
    given = {name: value * sizes[name] for name, value in changes.items() if value is not None}
    steering = replace(gather.record.steering, **given)
    if steering == gather.record.steering:
        return

    nyquist = 0.5 / gather.dt
    if max(getattr(steering, name) for name in FILTERS) >= nyquist:
        unit = frequency_unit(gather.record.time_unit)[0]
        raise InputError(f"A filter must be under {format_frequency(nyquist)}", f"Give frequencies in {unit}")
    for low, high in (("low_cut", "high_cut"), ("slowest", "fastest"), ("earliest", "latest")):
        if 0 < getattr(steering, high) <= getattr(steering, low):
            raise InputError(f"--{low.replace('_', '-')} must be under --{high.replace('_', '-')}", "0 lifts either")

    record = replace(gather.record, steering=steering)
    earliest, latest = Gather(gather.project, gather.name, record).steered_traces().bounds
    if not (earliest < latest).any():
        units = f"{gather.units.velocity}, and times in {gather.record.time_unit}"
        raise InputError(f"That window holds no part of any trace of {gather.name}", f"Give velocities in {units}")
    gather.project.commit(f"{STEERING_LABEL} {gather.name}", gathers={gather.name: record})


def steering_words(gather: Gather) -> str:
    """The gather's picking filters in a few words for a title, such as 'band 40-120 notch 50'; empty if it has none."""
    low, high, notch = (steering_of(gather)[name] for name in FILTERS)
    band = f"band {low or 0:g}-{f'{high:g}' if high else ''}" if low or high else ""
    return f"{band} {f'notch {notch:g}' if notch else ''}".strip()

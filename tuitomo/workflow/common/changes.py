"""Changing some of the settings that a project keeps, and leaving the others as they are."""

from collections.abc import Mapping
from typing import Any

from msgspec import UNSET
from msgspec.structs import asdict

from tuitomo.workflow.common.settings import Chosen, settings_from

# New values by the setting's name. One that is absent or None stays as it is, and UNSET gives the default.
Changes = Mapping[str, Any]


def changed(current: Chosen, changes: Changes) -> Chosen:
    """Return `current` with these changes. A name that is none of its settings is passed over."""
    given = {name: None if value is UNSET else value for name, value in changes.items() if value is not None}
    return settings_from(type(current), asdict(current) | given)


def asks_to_unset(text: str) -> bool:
    """Whether a user who gives this text for a kept setting wants its default back."""
    return text.strip().lower() in ("none", "")

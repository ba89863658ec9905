"""Private. Checks of an acquisition; `inspection` runs them all."""

__all__: list[str] = []

"""Private. First-arrival pickers; `registry` lists them."""

__all__: list[str] = []

"""What seismic surveys need and radar does not: repeated hits, components, depth profiles and elastic moduli."""

__all__: list[str] = []

"""Private. From velocity and attenuation to what the ground holds."""

__all__: list[str] = []

"""Measuring amplitudes, and reducing them to attenuation, conductivity and Q."""

__all__: list[str] = []

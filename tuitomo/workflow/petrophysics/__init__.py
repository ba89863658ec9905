"""Turning velocity and attenuation into water content, porosity and saturation."""

__all__: list[str] = []

"""Petrophysics: water content, porosity and fluid saturation from radar velocity and attenuation."""

__all__: list[str] = []

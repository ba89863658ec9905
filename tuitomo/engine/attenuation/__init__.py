"""Attenuation and Q from the amplitudes and spectra of first arrivals."""

__all__: list[str] = []

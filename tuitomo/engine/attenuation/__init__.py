"""Private. From the first arrivals' amplitudes and spectra to attenuation and Q."""

__all__: list[str] = []

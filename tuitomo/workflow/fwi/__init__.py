"""Full-waveform inversion of a panel, from the start that a run on rays gives."""

__all__: list[str] = []

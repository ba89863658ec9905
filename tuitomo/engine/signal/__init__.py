"""Signal processing of traces: `filters` and gains, onsets, periods and SNR in `measure`, and power `spectra`."""

__all__: list[str] = []

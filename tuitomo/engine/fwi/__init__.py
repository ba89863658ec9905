"""Full-waveform inversion (FWI) of crosshole radar and seismic traces, in 2D and in the frequency domain.

`spectra` prepares the recorded traces, and `unknowns` sets out what is inverted for, with its priors. `helmholtz`
solves for a wave, and `simulator` makes traces and their derivatives of that. `misfit` weighs those traces and the
picks, `stages` fits both in widening bands, and `appraisal` judges the result.
"""

__all__: list[str] = []

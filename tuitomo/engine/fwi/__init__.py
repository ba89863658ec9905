"""Full-waveform inversion (FWI) of crosshole radar and seismic traces, in 2D and in the frequency domain.

`spectra` prepares the recorded traces, `helmholtz` solves for the modelled ones, `misfit` compares them and gives the
gradient, `stages` descends it in widening bands, and `appraisal` judges the result.
"""

__all__: list[str] = []

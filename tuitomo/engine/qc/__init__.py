"""Quality control (QC) of an acquisition: checks of waveforms, stations, timing and apparent velocities.

A check takes a `qc_input.QcInput` and yields `Finding`s. `inspection` runs the checks of one gather in
order, and docs/qc.md lists the findings.

Each threshold trades missed faults against false alarms. Where a constant's comment gives no
derivation, its value was chosen by trial.
"""

__all__: list[str] = []

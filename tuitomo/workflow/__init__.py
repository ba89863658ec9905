"""The steps that a user takes. Each reads the store, calls the engine, and writes the store.

A screen, a command and the Python API call the same step, so they cannot disagree. There are no figures here.
The topics are layers, in which each may import only those before it: common, data, results, picking, database,
attenuation, inversion, then covariance, qc, timelapse and petrophysics side by side, and last campaigns and demo.
"""

__all__: list[str] = []

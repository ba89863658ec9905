"""The data types that all other packages share: boreholes, recordings, picks, traveltimes, grids and tomograms.

Everything is in metres and seconds, with z up. The package depends on numpy alone.
"""

__all__: list[str] = []

"""Private. Covariance, its fit to the data, kriging and simulation."""

__all__: list[str] = []

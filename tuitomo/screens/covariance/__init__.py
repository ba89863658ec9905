"""The covariance screen, on which the covariance model of the smooth ground is edited and fitted."""

__all__: list[str] = []

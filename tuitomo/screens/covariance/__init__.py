"""The covariance screen, on which the covariance model for cokriging is edited and fitted."""

__all__: list[str] = []

"""Private. The covariance screen."""

__all__: list[str] = []

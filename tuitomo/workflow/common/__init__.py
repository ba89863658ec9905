"""What every step needs: settings, limits on memory, checks of output files, and messages for failures."""

__all__: list[str] = []

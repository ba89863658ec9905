"""Figures that several topics show: sections, maps by station pair, scatter plots and survey layouts."""

__all__: list[str] = []

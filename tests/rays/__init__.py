"""Traveltimes through a known model, in 2D and 3D."""

"""Mixing laws and saturation."""

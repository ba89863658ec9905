"""Holes, gathers and panels."""

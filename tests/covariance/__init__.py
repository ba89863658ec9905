"""Covariances, kriging and simulation."""

"""Amplitudes, Q and the wave simulator."""

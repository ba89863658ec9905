"""Tests of what seismic surveys need: hits, components, P and S, profiles and moduli."""

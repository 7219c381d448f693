"""Stability between samples where nothing decays, so that roots lie on the real axis."""

"""Stability between samples where light leaves, so that roots cross the real axis."""

"""Weak light: bound states, scattering, poles, and the wave that a source radiates."""

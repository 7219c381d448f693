"""Spectral elements with upwind fluxes: the scheme for gratings with ends, jumps or a phase."""

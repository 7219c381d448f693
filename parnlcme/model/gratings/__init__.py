"""Gratings that are given by formulas, and what the solvers need to know of any grating."""

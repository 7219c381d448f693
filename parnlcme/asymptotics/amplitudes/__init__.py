"""Equations for the linear modes' amplitudes, with radiation. ``coefficients`` derives them."""

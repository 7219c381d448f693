"""Numerical tools that know nothing of gratings."""

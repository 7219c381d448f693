"""Upwind differences of high order: the scheme for smooth gratings without ends."""

"""Eigenvalues as the roots of an Evans function: one count, and one search."""

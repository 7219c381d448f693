"""Bound, leaky and driven states. Newton's method and the continuation know none by name."""

"""The figures of a stability result."""

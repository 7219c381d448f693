"""The figures of a simulation result."""

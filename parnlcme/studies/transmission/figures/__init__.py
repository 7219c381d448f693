"""The figures of a transmission result."""

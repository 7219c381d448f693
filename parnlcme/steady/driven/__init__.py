"""Steady states of a device that is lit from the left."""

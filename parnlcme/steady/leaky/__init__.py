"""Quasi-modes: the decaying states of a device with ends."""

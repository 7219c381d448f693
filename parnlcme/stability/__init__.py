"""The spectrum of the linearization about a mode, from the Evans function."""

"""Standing waves of a grating without ends."""

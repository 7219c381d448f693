"""The Evans function of a grating without ends, which has a continuous spectrum."""

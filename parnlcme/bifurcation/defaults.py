"""The defaults that job files and Python calls share. This module imports no kernel."""

POINTS = 60  # on a whole branch
TOLERANCE = 1e-8  # of an event, in the norm
DENSITY = 2  # extra spectra in each continuation step

"""``study = "simulation"``: ensembles of time simulations."""

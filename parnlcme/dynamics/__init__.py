"""Time simulations: grids, schemes, initial data, and what is measured."""

"""``study = "transmission"``: what a device does to light that comes in from the left."""

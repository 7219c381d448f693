"""The Evans function of a device with ends, which is entire."""

"""The functions that ``import parnlcme`` offers, and how their results print."""

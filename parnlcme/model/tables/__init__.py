"""Gratings that are given by rows of numbers, and the error that the rows leave."""

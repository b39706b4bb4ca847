"""Comparing runs: their parameters, their outlooks, and the causes of the gap between them."""

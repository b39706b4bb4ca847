"""Comparing runs: their parameters, their projections, and the causes of the gap between them."""

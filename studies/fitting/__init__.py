"""Fitting one cell: the problem that its targets and unknowns make, and its solution."""

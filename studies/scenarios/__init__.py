"""Scenarios: a table of named departures from one reference case.

To add a variable, list its `Kind` in `variables.py`. `studies/projection/departures.py` measures
its path against the reference case, and says what it changes.
"""

"""Scenarios: a table of named departures from one reference case.

To add a variable, list its `Kind` in `variables.py`. Give it a reference series in
`studies/projection/scenarios.py`; what uses it then finds its path in `Departures.of`.
"""

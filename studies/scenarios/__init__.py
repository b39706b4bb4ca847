"""Scenarios: a table of named departures from one reference case."""

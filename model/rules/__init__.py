"""The rules around the core model, each a pure function of its inputs or its results.

Consumption is in TBtu by year and fuel, as in `FUELS`. Axes before those hold a batch of runs,
which are complex when a derivative is being taken. The rules' numbers are declared in
`model.rules.parameters`, and `studies.projection` decides where each rule applies.
"""

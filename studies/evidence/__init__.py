"""The targets of a calibration, one kind of evidence to a module."""

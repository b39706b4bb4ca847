"""The steps that all importers share, from unpacking files to merging series into a folder."""

"""From files, folders and results to the runs that `calib.compare` compares."""

"""How far a fit can be trusted: posteriors, intervals around projections, and hindcasts."""

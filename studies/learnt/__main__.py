"""`python -m studies.learnt` rebuilds every table that is learnt from the shipped data."""

from studies.learnt import growth, priors

if __name__ == "__main__":
    growth.rebuild()
    priors.rebuild()

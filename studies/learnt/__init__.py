"""What is learnt from the shipped data, and ships as small tables."""

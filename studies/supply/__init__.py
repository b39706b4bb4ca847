"""The supply of energy: the electricity model, its link to demand, and what follows from both."""

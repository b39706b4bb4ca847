"""Minimising a fit's objective without derivatives, in Optuna studies."""

"""The World Industrial Model: its parameters, its compiled steps and its interface."""

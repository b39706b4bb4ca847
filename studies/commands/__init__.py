"""A file for each command: its options, and the order in which it calls the other studies."""

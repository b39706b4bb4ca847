"""Lists of plants."""

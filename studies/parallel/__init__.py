"""Running independent tasks on one core, many or a cluster."""

"""Planning and validating, written once for every problem."""

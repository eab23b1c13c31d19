"""Planning, validating, comparing, stressing and sweeping, written once for every problem."""

"""From files to a checked world."""

"""Where physicians should work, so that every town can reach them when roads fail."""

"""Where physicians should work."""

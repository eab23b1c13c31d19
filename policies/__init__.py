"""What decides and predicts. Not public; use `simopt`."""

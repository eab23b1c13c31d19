"""A user's own problem, made into one that the shared code can trust."""

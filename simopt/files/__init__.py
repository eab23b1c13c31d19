"""Tables and road networks in, and files out. Nothing here knows one problem from another."""

"""The public functions and classes: thin, documented and stable. `simopt` exports them."""

"""The version, apart from `simopt` itself so that every room may import it."""

__version__ = "0.2.0"

"""The command line: parse, call the Python API, print. Heavy libraries are imported late, to keep `--help` quick."""

from simopt.cli.application import app, main

__all__ = ["app", "main"]

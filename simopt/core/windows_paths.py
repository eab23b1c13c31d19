"""Windows paths in a value that is typed on the command line."""

import re

# From a drive, from the working folder or from a server, with backslashes that were not doubled for TOML.
QUOTED_PATH = re.compile(r'"(?:[A-Za-z]:|\.\.?|\\\\[\w.$-]+)(?:\\[^\\"]+)+"')


def with_literal_paths(toml: str) -> str:
    """TOML would refuse "C:\\data", and read a tab into "C:\\temp"."""
    return QUOTED_PATH.sub(lambda path: path[0].replace("\\", "\\\\"), toml)

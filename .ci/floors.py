"""Print pip constraints that pin each dependency, and each of the named extras, to its floor in pyproject.toml."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [requirement for name in sys.argv[1:] for requirement in project["optional-dependencies"][name]]
for requirement in [*project["dependencies"], *extras]:
    if not (floor := re.match(r"([\w.-]+)[^>;]*>=\s*([\w.]+)[^;]*(;.*)?", requirement)):
        sys.exit(f"{requirement} has no floor in pyproject.toml.")
    print(f"{floor[1]}=={floor[2]}{floor[3] or ''}")

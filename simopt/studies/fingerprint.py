"""What a process runs: which simopt, and which versions of the libraries that a figure can depend on."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

from simopt.shadowing import ROOT
from simopt.version import __version__

LIBRARIES = "numpy", "scipy", "simpy", "numba", "networkx", "pandas", "highspy", "pulp"


def digest_of(root: Path) -> str:
    """The same for a wheel as for a checkout, whatever its line ends."""
    paths = [path for name in ("simopt", "policies", "simulations") for path in (root / name).rglob("[!.]*.py")]
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in paths):
        if not name.startswith("simopt/examples/"):
            digest.update(f"\0{name}\0".encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


# Read now, since an upgrade changes the files but not a process that has already imported them.
# Other versions of simopt ask a worker for it by this name.
CODE = f"{__version__} (code {digest_of(ROOT)})"


@cache
def libraries() -> dict[str, str]:
    return {name: metadata.version(name) for name in LIBRARIES}

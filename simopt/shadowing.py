"""`policies` and `simulations` are common names, so a user's own files can hide our packages."""

import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def claim_packages() -> None:
    """The command takes our packages whatever hides them. A user's program may need its own, and so is told."""
    for name in ("simulations", "policies"):
        hider = _hider(name)
        if hider is None:
            continue
        ours = PathFinder.find_spec(name, [str(ROOT)])
        if not (_is_command() and ours and ours.loader):
            raise ImportError(
                f"{hider} hides the package '{name}', which is part of simopt. "
                f"Rename it (to my_{name}, say), or run Python from another folder.",
                name=name,
            )
        sys.modules[name] = module_from_spec(ours)
        ours.loader.exec_module(sys.modules[name])


def _hider(name: str) -> str | None:
    """Where `import name` leads, if not to our package."""
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    if spec is None:
        return None
    if spec.origin is None:
        return next(iter(spec.submodule_search_locations or []), name)
    return None if Path(spec.origin).resolve().parent == ROOT / name else spec.origin


def _is_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":
        # Python has yet to find the module, whose name stands just before its arguments.
        return sys.orig_argv[-len(sys.argv)] in ("simopt", "-msimopt")
    # A worker process has the command's arguments, by which time `-m` has become a path.
    return Path(program).name in ("simopt", "simopt.exe") or Path(program).parts[-2:] == ("simopt", "__main__.py")

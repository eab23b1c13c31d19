"""Write files whole or not at all, and never over a file that is not ours."""

import hashlib
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from policies.interrupts import interrupts_held
from simopt.errors import InputError

# Lists the digest and name of each file that we wrote in a folder. A result's zones.csv must not replace a case's.
MANIFEST = ".simopt-files"
# What `fit` writes becomes a case, so results must not take it for their own.
FIT_MANIFEST = ".simopt-fit"
# A later result in the same folder must not clear the demo's index away.
DEMO_MANIFEST = ".simopt-demo"

Changes = dict[Path, bytes | None]
"""What each file is to hold, or None if it is to go."""


def check_folder(folder: Path, names: Iterable[str], manifest: str = MANIFEST) -> None:
    """Refuse a folder in which these files cannot be written, before the work that would fill them."""
    with _explained(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, so the results cannot go in {folder}. Choose another folder.")
        if not os.access(nearest, os.W_OK):
            raise InputError(f"{folder} cannot be written: permission is denied. Choose another folder.")
        entries = _manifest(folder / manifest)
        theirs = [name for name in names if os.path.lexists(folder / name) and _present(folder, name) not in entries]
    if theirs:
        raise InputError(
            f"{folder} already holds {', '.join(theirs)}, which this command did not write or which changed since. "
            "Nothing was written. Choose another folder, or move what is there."
        )


def write_folder(folder: Path, files: Mapping[str, bytes], manifest: str = MANIFEST, clears: bool = False) -> None:
    """Write a set of results, in place of an earlier set. If it `clears`, the rest of that set goes too."""
    apply(changes_to(folder, files, manifest, clears))


def changes_to(folder: Path, files: Mapping[str, bytes], manifest: str = MANIFEST, clears: bool = False) -> Changes:
    """What `write_folder` would do, for a set that spans several folders."""
    check_folder(folder, files, manifest)
    with _explained(folder):
        # The old entries stay, so that the folder is still ours if the power fails between two files.
        kept = {entry for name in files if (entry := _present(folder, name))}
        others = {
            entry: name for entry in _manifest(folder / manifest) if (name := entry.partition("  ")[2]) not in files
        }
        entries = kept | set(others) | {_entry(name, data) for name, data in files.items()}
        changes: Changes = {folder / manifest: "\n".join(sorted(entries)).encode()}
        changes |= {folder / name: data for name, data in files.items()}
        for entry, name in others.items():
            if clears and name == Path(name).name and _present(folder, name) == entry:
                changes[folder / name] = None
    return changes


def write_new_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write files that then belong to the user, in place of nothing."""
    check_folder(folder, ())
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already holds {', '.join(taken)}. Nothing was written. Choose another folder.")
    apply({folder / name: data for name, data in files.items()})


def write_file(path: Path, data: bytes) -> None:
    """Write the one file that the user named."""
    apply({path: data})


def append_line(path: Path, line: str) -> None:
    """Add to a journal of our own. Each line starts afresh, in case the last was cut short."""
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a", encoding="utf-8") as file:
            file.write(f"\n{line}")


def apply(changes: Changes) -> None:
    """Make every change or none. Ctrl-C waits until that is so."""
    drafts = {path: _beside(path, "part") for path, data in changes.items() if data is not None}
    copies = {path: _beside(path, "old") for path in changes if os.path.lexists(path)}
    with interrupts_held():
        done: list[Path] = []
        try:
            for path, data in changes.items():
                with _explained(path):
                    if data is not None:
                        path.parent.mkdir(parents=True, exist_ok=True)
                        drafts[path].write_bytes(data)
                    if path in copies and len(changes) > 1:
                        shutil.copy2(path, copies[path], follow_symlinks=False)
            for path in changes:
                with _explained(path):
                    if path in drafts:
                        drafts[path].replace(path)
                    else:
                        path.unlink(missing_ok=True)
                done.append(path)
        except BaseException as error:
            stuck = [path for path in reversed(done) if not _restored(path, copies.pop(path, None))]
            if not isinstance(error, InputError):
                raise
            outcome = f"These could not be put back: {', '.join(map(str, stuck))}." if stuck else "Nothing was changed."
            raise InputError(str(error), advice=outcome) from None
        finally:
            for spare in (*drafts.values(), *copies.values()):
                with suppress(OSError):
                    spare.unlink()


def _beside(path: Path, suffix: str) -> Path:
    return path.parent / f".{path.name}.{os.getpid()}.{suffix}"


def _restored(path: Path, copy: Path | None) -> bool:
    try:
        if copy:
            copy.replace(path)
        else:
            path.unlink()
    except OSError:
        return False
    return True


def _manifest(path: Path) -> set[str]:
    return set(path.read_text(encoding="utf-8", errors="replace").splitlines()) if path.is_file() else set()


def _present(folder: Path, name: str) -> str | None:
    path = folder / name
    with _explained(path):
        return _entry(name, path.read_bytes()) if path.is_file() else None


def _entry(name: str, data: bytes) -> str:
    return f"{hashlib.sha256(data).hexdigest()}  {name}"


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # Windows gives the same error for a file that another program has open as for one that is read-only.
        may_be_locked = isinstance(error, PermissionError) and os.path.isfile(path)  # noqa: PTH113 (it never raises)
        advice = "If it is open in another program, such as Excel, close it." if may_be_locked else ""
        raise InputError(f"{path} cannot be written: {error.strerror or error}.", advice=advice) from None

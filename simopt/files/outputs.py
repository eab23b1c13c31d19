"""Write files whole or not at all, and never over a file that is not ours."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from simopt.errors import InputError

# Lists the digest and name of each file that we wrote in a folder. A result's zones.csv must not replace a case's.
MANIFEST = ".simopt-files"
# What `fit` writes becomes a case, so results must not take it for their own.
FIT_MANIFEST = ".simopt-fit"
# A later result in the same folder must not clear the demo's index away.
DEMO_MANIFEST = ".simopt-demo"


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
    check_folder(folder, files, manifest)
    with _explained(folder):
        # The old entries stay, so that the folder is still ours if this is cut short between two files.
        kept = {entry for name in files if (entry := _present(folder, name))}
        others = {
            entry: name for entry in _manifest(folder / manifest) if (name := entry.partition("  ")[2]) not in files
        }
        entries = kept | set(others) | {_entry(name, data) for name, data in files.items()}
        _replace_all(folder, {manifest: "\n".join(sorted(entries)).encode(), **files})
        for entry, name in others.items():
            if clears and name == Path(name).name and _present(folder, name) == entry:
                (folder / name).unlink()


def write_new_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write files that then belong to the user, in place of nothing."""
    check_folder(folder, ())
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already holds {', '.join(taken)}. Nothing was written. Choose another folder.")
    with _explained(folder):
        _replace_all(folder, files)


def write_file(path: Path, data: bytes) -> None:
    """Write the one file that the user named."""
    with _explained(path):
        _replace_all(path.parent, {path.name: data})


def append_line(path: Path, line: str) -> None:
    """Add to a journal of our own. Each line starts afresh, in case the last was cut short."""
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a", encoding="utf-8") as file:
            file.write(f"\n{line}")


def _replace_all(folder: Path, files: Mapping[str, bytes]) -> None:
    """Nothing is replaced until everything is on the disk."""
    folder.mkdir(parents=True, exist_ok=True)
    drafts = {name: folder / f".{name}.{os.getpid()}.part" for name in files}
    try:
        for name, draft in drafts.items():
            draft.write_bytes(files[name])
        for name, draft in drafts.items():
            draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _manifest(path: Path) -> set[str]:
    return set(path.read_text(encoding="utf-8", errors="replace").splitlines()) if path.is_file() else set()


def _present(folder: Path, name: str) -> str | None:
    path = folder / name
    return _entry(name, path.read_bytes()) if path.is_file() else None


def _entry(name: str, data: bytes) -> str:
    return f"{hashlib.sha256(data).hexdigest()}  {name}"


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from None

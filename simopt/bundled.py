"""The examples that ship with the package."""

import os
from pathlib import Path

from policies.errors import InputError
from simopt.cases.loading import load
from simopt.outputs import DEFAULT_FOLDER, DEMO_MANIFEST, check_folder, write_folder, write_new_files
from simopt.problems import PROBLEMS
from simopt.report.page import render_index
from simopt.results import Result, result_files
from simopt.studies.options import options
from simopt.studies.pools import pool_for
from simopt.studies.validation import validated_in
from simopt.words import suggestion

DEMO_JOBS = 4
_PACKAGE = Path(__file__).resolve().parent
# A wheel has them inside the package, and a checkout beside it.
FOLDER = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "examples"


def init(example: str, folder: str | os.PathLike[str]) -> Path:
    """Copy a bundled example to a folder, and return its case file. A problem's name stands for its main example."""
    names = sorted(path.parent.name for path in FOLDER.glob("*/case.toml"))
    example = PROBLEMS[example].example if example in PROBLEMS else example
    if example not in names:
        raise InputError(f'There is no example "{example}". {suggestion(example, names)}')
    files = {path.name: path.read_bytes() for path in sorted((FOLDER / example).iterdir()) if path.is_file()}
    write_new_files(Path(folder), files)
    return Path(folder) / "case.toml"


def demo(
    *,
    out: str | os.PathLike[str] = DEFAULT_FOLDER,
    seed: int = 0,
    replications: int | None = None,
    tolerance: float = 0.02,
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> dict[str, Result]:
    """Run each problem's main example into a folder of its name under `out`, with an `index.html` over them.

    Returns the results by that name. By default it uses a process for each core, up to four.
    """
    if jobs is None:
        from loky import cpu_count

        jobs = 1 if scheduler else min(cpu_count(), DEMO_JOBS)
    chosen = options(
        seed=seed, replications=replications, tolerance=tolerance, time_limit=time_limit, jobs=jobs, scheduler=scheduler
    )
    cases = {problem.example: load(FOLDER / problem.example) for problem in PROBLEMS.values()}
    check_folder(Path(out), ["index.html"], DEMO_MANIFEST)
    for name, case in cases.items():
        check_folder(Path(out) / name, result_files(case))
    with pool_for(chosen.jobs, chosen.scheduler) as pool:
        results = {name: validated_in(pool, case, "optimal", chosen, is_run=True) for name, case in cases.items()}
    for name, result in results.items():
        result.save(Path(out) / name)
    write_folder(Path(out), {"index.html": render_index(results).encode()}, DEMO_MANIFEST)
    return results

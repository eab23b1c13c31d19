"""Time and memory of the physician and AED planners on real places. Usage: python benchmarks/physicians_and_aeds.py"""

from collections.abc import Iterator

from measure import REAL_DATA, has_real_data, measure, print_machine, print_table

PHYSICIANS = [("plan", "chicago"), ("run", "chicago"), ("run", "auckland/physicians.toml")]
AEDS = [
    ("plan", "ubc"),
    ("run", "ubc"),
    ("plan", "ubc", "objective=mean"),
    ("plan", "ubc", "placement=anywhere"),
    ("plan", "york"),
    ("run", "york"),
    ("plan", "york", "devices=131"),
]


def rows(runs: list[tuple[str, ...]]) -> Iterator[list[str]]:
    for command, case, *settings in runs:
        arguments = [f"--set={setting}" for setting in settings]
        run = measure(command, REAL_DATA / case, *arguments)
        yield [f"`{' '.join([command, case, *arguments])}`", *run.cost, f"{run.result['gap']:.2%}", *run.objective()]


if __name__ == "__main__":
    print_machine()
    for runs in (PHYSICIANS, AEDS) if has_real_data() else ():
        print_table(["command", "seconds", "MB", "gap", "predicted", "replayed (95%)", "confirmed"], rows(runs))

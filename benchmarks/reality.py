"""Time and memory of `simopt run` with the realistic replay and attribution. Usage: python benchmarks/reality.py"""

from collections.abc import Iterator

from measure import REAL_DATA, has_real_data, measure, print_machine, print_table

RUNS = [("alameda",), ("alameda", "--set=hazard.shakemap=loma-prieta-grid.xml"), ("manhattan",), ("auckland",)]


def rows() -> Iterator[list[str]]:
    for case, *arguments in RUNS:
        run = measure("run", REAL_DATA / case, *arguments)
        objective, first = run.result["metrics"][run.result["objective"]], run.result["tables"]["attribution"][0]
        yield [
            f"`{' '.join([case, *arguments])}`",
            *run.cost,
            f"{objective['predicted']:.3f}",
            "{mean:.3f} ({low:.3f} to {high:.3f})".format(**objective["realistic"]),
            "`{assumption}` {change:+.3f}".format(**first),
        ]


if __name__ == "__main__":
    print_machine()
    if has_real_data():
        print_table(["case", "seconds", "MB", "predicted", "realistic (95%)", "largest effect"], rows())
        print(f"`simopt demo` takes {measure('demo').seconds:.0f} s.")

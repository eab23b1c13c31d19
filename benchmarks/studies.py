"""What pairing saves, what a second process gains, and Auckland's policies. Usage: python benchmarks/studies.py"""

from collections.abc import Iterator

from measure import REAL_DATA, ROOT, has_real_data, measure, print_machine, print_table

import simopt

TOWN = ROOT / "examples" / "ambulances-town"


def pairing() -> Iterator[list[str]]:
    """The replications needed go as the variance of the difference, which for independent runs is the sum of two."""
    case = simopt.load(TOWN, reality=None)
    plan = simopt.plan(case, "current").plan["vehicles"]
    moved = plan | {"Central": plan["Central"] - 1, "South Gate": plan["South Gate"] + 1}
    found = simopt.compare(case, [{"vehicles": plan}, {"vehicles": moved}], replications=40).to_dict()
    for paired in found["differences"]:
        apart = [result["metrics"][paired["metric"]]["modelled"] for result in found["results"]]
        ratio = sum((each["high"] - each["low"]) ** 2 for each in apart) / (paired["high"] - paired["low"]) ** 2
        if paired["metric"] in ("response_minutes", "late_share"):
            yield [f"`{paired['metric']}`", f"{paired['mean']:+.4f}", f"{ratio:.1f}"]


def processes() -> Iterator[list[str]]:
    one, two = (measure("validate", TOWN, "--policy=current", "--replications=200", f"--jobs={n}") for n in (1, 2))
    yield [
        f"{one.seconds:.1f}",
        f"{two.seconds:.1f}",
        f"{one.seconds / two.seconds:.2f}",
        str(one.result == two.result),
    ]


def auckland() -> Iterator[list[str]]:
    run = measure("compare", REAL_DATA / "auckland", "--jobs=2")
    gaps = {each["policy"]: each for each in run.result["differences"] if each["metric"] == "response_minutes"}
    figures = {result["policy"]: result["metrics"]["response_minutes"] for result in run.result["results"]}
    for policy, figure in sorted(figures.items(), key=lambda pair: pair[1]["realistic"]["mean"]):
        gap = "{mean:+.3f} ({low:+.3f} to {high:+.3f})".format(**gaps[policy]) if policy in gaps else ""
        best = "yes" if policy in run.result["best"] else ""
        yield [f"`{policy}`", f"{figure['predicted']:.3f}", f"{figure['realistic']['mean']:.3f}", gap, best]
    print(f"\nThat took {run.seconds:.0f} s with `--jobs 2`.")


if __name__ == "__main__":
    print_machine()
    print_table(["1 process (s)", "2 processes (s)", "ratio", "identical"], processes())
    print_table(["metric", "difference", "times fewer replications"], pairing())
    if has_real_data():
        print_table(["policy", "predicted", "realistic", "less `optimal` (95%)", "best"], auckland())

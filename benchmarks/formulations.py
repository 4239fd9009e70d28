"""How many jobs each formulation proves in 10 s. Exits 1 unless the strengthened ones are ahead.

A size counts if two of its three instances are proven, and the climb ends at the first that fails.

Run: python benchmarks/formulations.py
"""

import argparse
import sys

import invmip

SIZES = (8, 10, 12, 14, 15, 16, 20, 25, 30, 40)
SEEDS = (11, 12, 13)
PRODUCTS = 4


def proves(jobs: int, formulation: str, objective: str, textbook: bool, seconds: float) -> bool:
    outcomes: list[bool] = []
    for seed in SEEDS:
        instance = invmip.generate(jobs, PRODUCTS, seed)
        result = invmip.solve(instance, objective, formulation, seconds, 1, textbook=textbook)
        outcomes.append(result.status == "optimal")
        if outcomes.count(outcomes[-1]) > len(SEEDS) / 2:
            break
    return outcomes[-1]


def most_jobs(formulation: str, objective: str, textbook: bool, seconds: float) -> int:
    reached = 0
    for jobs in SIZES:
        if not proves(jobs, formulation, objective, textbook, seconds):
            break
        reached = jobs
    return reached


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each solve")
    seconds = parser.parse_args().time_limit
    print("| Formulation | Objective | Textbook | Strengthened |\n|---|---|---|---|")
    ahead = True
    for formulation in ("time-indexed", "position"):
        for objective in ("total", "max"):
            plain, strong = (most_jobs(formulation, objective, t, seconds) for t in (True, False))
            print(f"| {formulation} | {objective} | {plain} | {strong} |", flush=True)
            ahead &= strong > plain
    return 0 if ahead else 1


if __name__ == "__main__":
    sys.exit(main())

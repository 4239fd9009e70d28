"""How far the five reductions get on Falkenauer's triplets. Exits 1 on a wrong answer.

The data is not part of the project: E. Falkenauer, J. Heuristics 2 (1996), the files binpack5.txt
to binpack8.txt of OR-Library. Each problem there is a yes-instance of 3-Partition, listed in the
order of its solution. This keeps the first q triplets, scales them to integers and shuffles them.

Run: python benchmarks/triplets.py binpack5.txt --triplets 2 4 8 20
"""

import argparse
import random
import sys
from decimal import Decimal
from pathlib import Path

import invmip
from invmip.experiments import from_three_partition

SECTIONS = ("4.2", "4.3", "5.2", "5.3", "6")
METHODS = ("auto", "search", "time-indexed", "position")


def read_problems(path: Path) -> dict[str, list[int]]:
    """Each problem's sizes, as integers in the order of the file."""
    problems = {}
    try:
        words = iter(path.read_text(encoding="utf-8").split())
        for _ in range(int(next(words))):
            name, capacity, count, _bins = (next(words), *(Decimal(next(words)) for _ in range(3)))
            sizes = [Decimal(next(words)) for _ in range(int(count))]
            if not sizes or any(sum(sizes[i : i + 3]) != capacity for i in range(0, len(sizes), 3)):
                raise invmip.InputError(f"{path}, {name}: is not listed in triplets of {capacity}")
            scale = 10 ** max(0, *(-int(size.as_tuple().exponent) for size in sizes))
            problems[name] = [int(size * scale) for size in sizes]
    except invmip.InputError:
        raise
    except OSError as error:
        raise invmip.InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (StopIteration, RuntimeError, ArithmeticError, ValueError):
        raise invmip.InputError(f"{path}: is not an OR-Library bin packing file") from None
    return problems


def attempt(sizes: list[int], section: str, options: argparse.Namespace) -> tuple[str, bool]:
    """The cells of a row, and whether the answer is wrong."""
    random.Random(options.seed).shuffle(sizes)
    reduction = from_three_partition(sizes, section)
    result = invmip.solve(
        reduction.instance, reduction.objective, options.method, options.time_limit, threads=1
    )
    if result.interrupted:
        raise KeyboardInterrupt
    answer = reduction.answer(result)
    wrong = answer is False
    if answer:
        wrong = len({sum(triple) for triple in reduction.partition(result.sequence)}) != 1
    cells = [
        len(reduction.instance.jobs),
        "WRONG" if wrong else "found" if answer else "open",
        result.status,
        result.objective,
        result.bound,
        reduction.threshold,
        f"{result.runtime:.1f}",
    ]
    return " | ".join("" if cell is None else str(cell) for cell in cells), wrong


def run(options: argparse.Namespace) -> int:
    problems = list(read_problems(options.file).items())[: options.problems]
    most = min((len(sizes) // 3 for _, sizes in problems), default=0)
    if max(options.triplets) > most:
        raise invmip.InputError(f"--triplets: {options.file} has {most} triplets a problem")
    print("| Section | q | Problem | Jobs | Partition | Status | Value | Bound | Threshold | s |")
    print("|---" * 10 + "|")
    failed = False
    for section in options.sections:
        for q in options.triplets:
            for name, sizes in problems:
                cells, wrong = attempt(sizes[: 3 * q], section, options)
                print(f"| {section} | {q} | {name} | {cells} |", flush=True)
                failed |= wrong
    return int(failed)


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, not {text}")
    return int(text)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("file", type=Path, help="an OR-Library triplet file")
    add("--sections", nargs="+", choices=SECTIONS, default=SECTIONS)
    add("--triplets", nargs="+", type=positive, default=[2, 4, 8, 20], help="the values of q")
    add("--problems", type=positive, default=1, help="how many of the file's problems to try")
    add("--method", choices=METHODS, default="auto")
    add("--time-limit", type=float, default=10, help="seconds for each solve")
    add("--seed", type=int, default=0, help="of the shuffle")
    try:
        return run(parser.parse_args())
    except invmip.InputError as error:
        parser.exit(2, f"{error}\n")
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())

"""How long the page and the workbook take to write. Exits 1 above 5 s each, or a page above 5 MB.

Times are processor time. Each file is written once, in a fresh process and with the import of the
libraries that it needs, as the command does it. The instance is solved first, unless a saved
result is given, of which only the schedule counts.

Run: python benchmarks/writing.py INSTANCE [--result FILE.json] [--objective NAME] [--time-limit S]
"""

import argparse
import json
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import invmip

MOST_SECONDS = 5
MOST_PAGE_BYTES = 5_000_000
TIMING = """
import pathlib, pickle, sys, time
result = pickle.loads(pathlib.Path(sys.argv[1]).read_bytes())
began = time.process_time()
result.save(sys.argv[2])
print(time.process_time() - began)
"""


def result_of(arguments: argparse.Namespace) -> invmip.Result:
    instance = invmip.read(arguments.instance)
    if arguments.result is None:
        return invmip.solve(instance, arguments.objective, time_limit=arguments.time_limit)
    saved = json.loads(arguments.result.read_text(encoding="utf-8"))
    return invmip.solve(instance, saved["objective_name"], time_limit=0, start=saved["schedule"])


def main(arguments: argparse.Namespace, folder: Path) -> int:
    result = result_of(arguments)
    if result.sequence is None:
        sys.exit(f"There is no schedule to write: the status is {result.status}.")
    print(f"{result.instance.name}: {len(result.sequence):,} jobs, total {result.objective}")
    stored = folder / "result.pickle"
    stored.write_bytes(pickle.dumps(result))
    is_within = True
    for kind, name in (("page", "plan.html"), ("workbook", "plan.xlsx")):
        command = [sys.executable, "-c", TIMING, str(stored), str(folder / name)]
        seconds = float(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        size = (folder / name).stat().st_size
        print(f"{kind}: {seconds:.2f} s, {size / 1e6:.2f} MB")
        if seconds > MOST_SECONDS or (kind == "page" and size > MOST_PAGE_BYTES):
            is_within = False
    return 0 if is_within else 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("instance", type=Path)
    parser.add_argument("--result", type=Path)
    parser.add_argument("--objective", default="total")
    parser.add_argument("--time-limit", type=float, default=30)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(parser.parse_args(), Path(scratch)))

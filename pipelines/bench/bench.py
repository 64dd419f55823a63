"""Measures speed and size, and prints them as Markdown, with the accuracy reached.

Exits 1 if a program fails. Needs only Python's standard library.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import tables
from items import LARGE, USUAL, Bench
from runs import PATIENCE, REPEATS, Failure


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("items", nargs="*", help="run only these")
    parser.add_argument("--large", action="store_true", help="choose among the long items")
    parser.add_argument("--data", type=Path, help="the folder of the authors' data files")
    parser.add_argument("--out", type=Path, default=Path("out/bench"), help="the folder of the tables and the scratch")
    parser.add_argument("--hrad", default="hrad", help="the program")
    parser.add_argument("--hrad-mpi", default="target/mpi/release/hrad", help="the same with the feature mpi")
    parser.add_argument("--operator", default="target/release/examples/bench", help="the example of hrad-reference")
    parser.add_argument("--against", help="an earlier version of the program, to run beside it")
    parser.add_argument("--scenes", type=Path, help="a folder of more scenarios, to run with both versions")
    parser.add_argument("--whole", action="store_true", help="assemble all rows of the baseline, not a sample")
    parser.add_argument("--openmc", help="a Python interpreter that has OpenMC")
    arguments = parser.parse_args()

    names = [item.__name__ for item in (LARGE if arguments.large else USUAL)]
    for name in set(arguments.items) - set(names):
        parser.error(f"there is no item '{name}'; the items are: {', '.join(names)}")
    arguments.items = arguments.items or names
    if arguments.data:
        arguments.data = arguments.data.resolve()
        os.environ["DATA"] = str(arguments.data)
        readers = {
            "chamonix_31k.meshb": {"cold", "threads", "baseline", "product", "tasks", "against"},
            "chamonix_surf.meshb": {"mirrors", "spectrum", "paged", "cloud", "mpi", "large", "scaling", "against"},
            "geminitransmittance.txt": {"spectrum", "paged", "against"},
        }
        for file, items in readers.items():
            if items & set(arguments.items) and not (arguments.data / file).is_file():
                needy = ", ".join(sorted(items))
                parser.error(f"{arguments.data / file} is missing (see pipelines/README.md); these need it: {needy}")
    return arguments


def report(bench: Bench, failures: list[str]) -> str:
    inputs = "the authors' terrain and spectrum"
    if not bench.arguments.data:
        inputs = "an invented terrain and spectrum; `DATA=DIR` uses the authors' files"
    lines = [
        f"- Hardware: {tables.hardware()}.",
        f"- Inputs: {inputs}.",
        "- Runs are on two threads unless stated, at the default tolerance.",
        f"- A run under {PATIENCE:g} s is the best of up to {REPEATS}.",
    ]
    parts = ["\n".join(lines)]
    if bench.figures:
        parts += ["## Figures", tables.measurements(bench.figures)]
    if bench.runner.cold_runs:
        parts += ["## By stage", tables.stages(bench.runner.cold_runs.values())]
    for title, text in bench.sections.items():
        parts += [f"## {title}", text]
    parts += [f"Skipped: {reason}" for reason in bench.skipped] + [f"Failed: {reason}" for reason in failures]
    return "\n\n".join(parts) + "\n"


def main() -> int:
    arguments = parse()
    arguments.out.mkdir(parents=True, exist_ok=True)
    failures = []
    # Not in the system's temporary folder, which may be held in memory.
    with tempfile.TemporaryDirectory(prefix="scratch-", dir=arguments.out) as folder:
        bench = Bench(arguments, Path(folder).resolve())
        for item in USUAL + LARGE:
            if item.__name__ in arguments.items:
                print(f"measuring {item.__name__}", file=sys.stderr, flush=True)
                try:
                    item(bench)
                except Failure as failure:
                    failures.append(f"`{item.__name__}`: {str(failure).strip()}")
    text = report(bench, failures)
    (arguments.out / ("bench-large.md" if arguments.large else "bench.md")).write_text(text, encoding="utf-8")
    print("", text, sep="\n", end="")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

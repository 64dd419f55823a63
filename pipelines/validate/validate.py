"""Runs the reference cases, and prints how far their probes, vertices and walls' powers are from the stored values.

A case is pipelines/FAMILY/NAME.toml with NAME.csv beside it, whose rows are x, y, z, quantity, value and an absolute
tolerance. Exits 1 if any case misses a tolerance. Needs only Python's standard library.
"""

import argparse
import json
import math
import os
import re
import subprocess
import sys
import time
from pathlib import Path

from judge import Comparison, compare

PIPELINES = Path(__file__).resolve().parents[1]
# Pairs whose difference in one quantity must be right too, within this share of its largest value.
CHANGES = [("slab-gemini", "slab-gemini-co2", "T"), ("air", "air-co2", "irradiation")]
CHANGE_TOLERANCE = 0.05
# A value whose tolerance is above this share of it, as in a shadow, is judged but has no relative error to print.
FAINT = 0.1
COLUMNS = {
    "case": 20,
    "result": 7,
    "values": 6,
    "largest error: probes, walls": 28,
    "largest error: vertices": 28,
    "of tolerance": 12,
    "imbalance": 9,
    "vertices": 8,
    "iterations": 10,
    "seconds": 7,
}


def data_files(scenario: Path) -> list[str]:
    """The files that a scenario, or one that it extends, reads from the folder DATA."""
    text = scenario.read_text(encoding="utf-8")
    bases = re.findall(r'^extends = "(.+)"', text, re.MULTILINE)
    inherited = [name for base in bases for name in data_files(scenario.parent / base)]
    return re.findall(r'"\$\{DATA\}/(.+?)"', text) + inherited


def print_row(*cells: object) -> None:
    texts = [*map(str, cells), *[""] * (len(COLUMNS) - len(cells))]
    print("| " + " | ".join(map(str.ljust, texts, COLUMNS.values())) + " |", flush=True)


def largest_errors(comparisons: list[Comparison]) -> str:
    """In kelvin for a temperature, and relative otherwise."""
    errors: dict[str, list[float]] = {}
    for each in comparisons:
        if each.quantity in ("T", "wall_temperature"):
            errors.setdefault("T", []).append(each.error())
        elif each.tolerance <= FAINT * abs(each.expected):
            errors.setdefault(each.quantity.split(":")[0], []).append(each.error() / abs(each.expected))
    largest = {name: max(errors[name]) for name in sorted(errors)}
    return ", ".join(f"T {error:.3f} K" if name == "T" else f"{name} {error:.2%}" for name, error in largest.items())


def check_case(case: Path, hrad: str, results: Path, failures: list[str]) -> list[Comparison]:
    """Runs a case and prints its row. Returns its comparisons, or none if the run failed."""
    start = time.perf_counter()
    run = subprocess.run([hrad, "run", str(case), "--out", str(results), "--quiet"], capture_output=True, check=False)
    seconds = time.perf_counter() - start
    if run.returncode != 0:
        print_row(case.stem, "FAILED")
        failures.append(
            f"{case.stem}: hrad exited with {run.returncode}: {run.stderr.decode(errors='replace').strip()}"
        )
        return []

    comparisons = compare(case.with_suffix(".csv"), results)
    misses = [each for each in comparisons if each.share() > 1]
    failures.extend(f"{case.stem}: {miss}" for miss in misses)
    summary = json.loads((results / "summary.json").read_text(encoding="utf-8"))
    imbalance = (summary.get("balance") or {}).get("relative_imbalance")
    print_row(
        case.stem,
        "FAILED" if misses else "ok",
        len(comparisons),
        largest_errors([each for each in comparisons if each.source != "vertex"]),
        largest_errors([each for each in comparisons if each.source == "vertex"]),
        f"{max(each.share() for each in comparisons):.2f}",
        "" if imbalance is None else f"{abs(imbalance):.2%}",
        summary["mesh"]["vertices"],
        summary["iterations"],
        f"{seconds:.1f}",
    )
    return comparisons


def check_change(name: str, quantity: str, both: list[list[Comparison]], failures: list[str]) -> None:
    pairs = [(a, b) for a, b in zip(*both) if a.quantity == quantity]
    pairs = [pair for pair in pairs if pair[0].source == "probe"] or pairs
    changes = [(b.found - a.found, b.expected - a.expected) for a, b in pairs]
    error = max(abs(found - expected) if math.isfinite(found) else math.inf for found, expected in changes)
    share = error / max(abs(expected) for _, expected in changes)
    holds = share <= CHANGE_TOLERANCE
    errors = f"{error:.3f} {'K' if quantity == 'T' else 'W/m²'}, {share:.1%} of its peak"
    result = "ok" if holds else "FAILED"
    print_row("the change", result, len(changes), errors, "", f"{share / CHANGE_TOLERANCE:.2f}")
    if not holds:
        failures.append(
            f"{name}: the change of {quantity} is off by {share:.1%} of its peak, above {CHANGE_TOLERANCE:.0%}"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="run only the cases whose names start so")
    parser.add_argument("--hrad", default="hrad", help="the program")
    parser.add_argument("--out", type=Path, default=Path("out/validate"), help="the folder of the results")
    parser.add_argument("--data", type=Path, help="the folder of the authors' data files")
    parser.add_argument("--cases", type=Path, default=PIPELINES, help="the folder whose folders hold the cases")
    arguments = parser.parse_args()
    if arguments.data:
        if not arguments.data.is_dir():
            parser.error(f"{arguments.data} is not a folder")
        os.environ["DATA"] = str(arguments.data)

    cases = [path for path in arguments.cases.glob("*/*.toml") if path.with_suffix(".csv").exists()]
    cases.sort(key=lambda case: case.stem)
    for name in arguments.names or [""]:
        if not any(case.stem.startswith(name) for case in cases):
            parser.error(f"no case starts with '{name}'; the cases are: {', '.join(case.stem for case in cases)}")

    print_row(*COLUMNS)
    print_row(*("-" * width for width in COLUMNS.values()))
    failures: list[str] = []
    skipped: list[str] = []
    done: dict[str, list[Comparison]] = {}
    for case in cases:
        if not case.stem.startswith(tuple(arguments.names or [""])):
            continue
        missing = [name for name in data_files(case) if not (arguments.data and (arguments.data / name).is_file())]
        if missing:
            print_row(case.stem, "skipped", "", f"needs {missing[0]}")
            skipped.append(case.stem)
            continue
        done[case.stem] = check_case(case, arguments.hrad, arguments.out / case.stem, failures)
        for before, after, quantity in CHANGES:
            if after == case.stem and done.get(before) and done[after]:
                check_change(after, quantity, [done[before], done[after]], failures)

    print("", *failures, sep="\n")
    if skipped:
        print(
            f"Skipped {len(skipped)}: give DATA=DIR, a folder with the files that they need (see pipelines/README.md)."
        )
    print(f"{len(failures)} checks failed." if failures else f"All {len(done)} cases that ran hold.")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

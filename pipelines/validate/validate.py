"""Runs the reference cases, and prints how far their probes are from the stored values.

A case is pipelines/FAMILY/NAME.toml with NAME.csv beside it, whose rows are x, y, z, quantity, value and an absolute
tolerance. Exits 1 if any case misses a tolerance. Needs only Python's standard library.
"""

import argparse
import csv
import json
import math
import os
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

PIPELINES = Path(__file__).resolve().parents[1]
# Pairs whose difference in T must be right too, within this share of its largest value.
CHANGES = [("slab-gemini", "slab-gemini-co2")]
CHANGE_TOLERANCE = 0.05
COLUMNS = {
    "case": 18,
    "result": 7,
    "probes": 6,
    "largest error": 32,
    "of tolerance": 12,
    "imbalance": 9,
    "vertices": 8,
    "iterations": 10,
    "seconds": 7,
}


@dataclass
class Probe:
    """One stored value, and what the run gave."""

    point: str
    quantity: str
    expected: float
    tolerance: float
    found: float

    def error(self) -> float:
        """In kelvin for a temperature, and relative otherwise."""
        return abs(self.found - self.expected) / (1 if self.quantity == "T" else abs(self.expected))

    def share(self) -> float:
        """The part of the tolerance that the error takes."""
        return abs(self.found - self.expected) / self.tolerance


def read_rows(path: Path) -> list[dict[str, str]]:
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def data_files(scenario: Path) -> list[str]:
    """The files that a scenario, or one that it extends, reads from the folder DATA."""
    text = scenario.read_text(encoding="utf-8")
    bases = re.findall(r'^extends = "(.+)"', text, re.MULTILINE)
    inherited = [name for base in bases for name in data_files(scenario.parent / base)]
    return re.findall(r'"\$\{DATA\}/(.+?)"', text) + inherited


def read_probes(case: Path, results: Path) -> list[Probe]:
    stored, computed = read_rows(case.with_suffix(".csv")), read_rows(results / "probes.csv")
    if len(stored) != len(computed):
        sys.exit(f"{results / 'probes.csv'} has {len(computed)} rows, not {len(stored)}")
    probes = []
    for row, result in zip(stored, computed):
        point = "(" + ", ".join(f"{float(row[axis]):.4g}" for axis in "xyz") + ")"
        found = float(result[row["quantity"]] or "nan")
        # An infinite error fails every comparison; NaN would slip through `max`.
        found = found if math.isfinite(found) else math.inf
        probes.append(Probe(point, row["quantity"], float(row["value"]), float(row["tolerance"]), found))
    return probes


def print_row(*cells: object) -> None:
    texts = [*map(str, cells), *[""] * (len(COLUMNS) - len(cells))]
    print("| " + " | ".join(map(str.ljust, texts, COLUMNS.values())) + " |", flush=True)


def largest_errors(probes: list[Probe]) -> str:
    errors = []
    for quantity in sorted({probe.quantity for probe in probes}):
        error = max(probe.error() for probe in probes if probe.quantity == quantity)
        errors.append(f"T {error:.3f} K" if quantity == "T" else f"{quantity} {error:.2%}")
    return ", ".join(errors)


def check_case(case: Path, hrad: str, results: Path, failures: list[str]) -> list[Probe]:
    """Runs a case and prints its row. Returns its probes, or none if the run failed."""
    start = time.perf_counter()
    run = subprocess.run([hrad, "run", str(case), "--out", str(results), "--quiet"], capture_output=True, check=False)
    seconds = time.perf_counter() - start
    if run.returncode != 0:
        print_row(case.stem, "FAILED")
        failures.append(
            f"{case.stem}: hrad exited with {run.returncode}: {run.stderr.decode(errors='replace').strip()}"
        )
        return []

    probes = read_probes(case, results)
    misses = [probe for probe in probes if probe.share() > 1]
    failures.extend(
        f"{case.stem}: {miss.quantity} at {miss.point} is {miss.found:.6g}, not {miss.expected:.6g} ± {miss.tolerance:g}"
        for miss in misses
    )
    summary = json.loads((results / "summary.json").read_text(encoding="utf-8"))
    imbalance = (summary.get("balance") or {}).get("relative_imbalance")
    print_row(
        case.stem,
        "FAILED" if misses else "ok",
        len(probes),
        largest_errors(probes),
        f"{max(probe.share() for probe in probes):.2f}",
        "" if imbalance is None else f"{abs(imbalance):.2%}",
        summary["mesh"]["vertices"],
        summary["iterations"],
        f"{seconds:.1f}",
    )
    return probes


def check_change(name: str, before: list[Probe], after: list[Probe], failures: list[str]) -> None:
    changes = [(b.found - a.found, b.expected - a.expected) for a, b in zip(before, after) if a.quantity == "T"]
    error = max(abs(found - expected) if math.isfinite(found) else math.inf for found, expected in changes)
    share = error / max(abs(expected) for _, expected in changes)
    holds = share <= CHANGE_TOLERANCE
    errors = f"ΔT {error:.3f} K, {share:.1%} of its peak"
    print_row("the change of T", "ok" if holds else "FAILED", len(changes), errors, f"{share / CHANGE_TOLERANCE:.2f}")
    if not holds:
        failures.append(f"{name}: the change of T is off by {share:.1%} of its peak, above {CHANGE_TOLERANCE:.0%}")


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
    probes: dict[str, list[Probe]] = {}
    for case in cases:
        if not case.stem.startswith(tuple(arguments.names or [""])):
            continue
        missing = [name for name in data_files(case) if not (arguments.data and (arguments.data / name).is_file())]
        if missing:
            print_row(case.stem, "skipped", "", f"needs {missing[0]}")
            skipped.append(case.stem)
            continue
        probes[case.stem] = check_case(case, arguments.hrad, arguments.out / case.stem, failures)
        for before, after in CHANGES:
            if after == case.stem and probes.get(before) and probes[after]:
                check_change(after, probes[before], probes[after], failures)

    print("", *failures, sep="\n")
    if skipped:
        print(
            f"Skipped {len(skipped)}: give DATA=DIR, a folder with the files that they need (see pipelines/README.md)."
        )
    print(f"{len(failures)} checks failed." if failures else f"All {len(probes)} cases that ran hold.")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

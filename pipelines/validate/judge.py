"""Pairs the stored values of a case with what a run wrote. The rules are in pipelines/README.md."""

import csv
import json
import math
import sys
from dataclasses import dataclass
from pathlib import Path

from vtu import Grid, Point

# A probe's row of the matrix is more accurate than a vertex's, so a tolerance that is set for probes is widened.
VERTEX_FACTOR = 2
POWER = "power:"


@dataclass
class Comparison:
    """One stored value, and what the run gave at a `probe`, at a `vertex`, or for a `wall`."""

    source: str
    point: Point
    quantity: str
    expected: float
    tolerance: float
    found: float

    def error(self) -> float:
        # An infinite error fails every comparison; NaN would slip through `max`.
        return abs(self.found - self.expected) if math.isfinite(self.found) else math.inf

    def share(self) -> float:
        """The part of the tolerance that the error takes."""
        return self.error() / self.tolerance

    def __str__(self) -> str:
        place = f" at the {self.source} (" + ", ".join(f"{value:.4g}" for value in self.point) + ")"
        found = "missing" if math.isnan(self.found) else f"{self.found:.6g}"
        subject = self.quantity + ("" if self.source == "wall" else place)
        return f"{subject} is {found}, not {self.expected:.6g} ± {self.tolerance:g}"


def read_rows(path: Path) -> list[dict[str, str]]:
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def compare(values: Path, results: Path) -> list[Comparison]:
    """At least one comparison for each row of `values`. What the run did not write is NaN."""
    stored, probes = read_rows(values), read_rows(results / "probes.csv")
    if probes and len(probes) != len(stored):
        sys.exit(f"{results / 'probes.csv'} has {len(probes)} rows, not {len(stored)}")
    volume, surface = Grid(results / "volume.vtu"), Grid(results / "surface.vtu")
    walls = json.loads((results / "summary.json").read_text(encoding="utf-8"))["walls"]
    powers = {POWER + wall["name"]: wall["power"] for wall in walls if wall["power"] is not None}

    comparisons = []
    for index, row in enumerate(stored):
        point, quantity = (float(row["x"]), float(row["y"]), float(row["z"])), row["quantity"]
        if quantity.startswith(POWER):
            found = [("wall", powers.get(quantity, math.nan), 1)]
        elif probes:
            found = [("probe", float(probes[index].get(quantity) or "nan"), 1)]
            found += [("vertex", value, VERTEX_FACTOR) for value in volume.at(point, quantity)]
        else:
            copies = volume.at(point, quantity) or surface.at(point, quantity) or [math.nan]
            found = [("vertex", value, 1) for value in copies]
        comparisons += [
            Comparison(source, point, quantity, float(row["value"]), factor * float(row["tolerance"]), value)
            for source, value, factor in found
        ]
    return comparisons

"""Sets the error that each run states against its true error, as a Markdown table.

Each NAME.toml in the folders needs reference values beside it:
- NAME.csv with x, y, z, quantity and value, as `make validate` reads it; or
- NAME.txt with rows of x, y, z, 0 for J or 1 for the irradiation, the value, and its standard error.

The check states an rms over all vertices, and a case's own references are often where it is hardest, or easiest. So if
the folder --even has a NAME.txt, with values at vertices that were drawn evenly, that is used instead.

The true error is the rms over those points, by the measure of docs/check.md, with the references' variance taken out.
A question mark says that their noise could hide an error twice as large; such a run is counted all the same. Results
that are already in the output folder are used as they are. Exits 1 if a run fails. Needs numpy and meshio.
"""

import argparse
import csv
import json
import math
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import meshio
import numpy as np

# An error is relative to the true value plus this share of the mean, as in the check.
FLOOR = 0.05
# The share of the mean square that is the walls', as in the check, if there are references on them and in the volume.
ON_WALLS = 0.4
# A reference rules out what is more than so many standard errors from it.
SURE = 2
# Two errors agree if they are within this factor, or both negligible.
FACTOR = 2
NEGLIGIBLE = 0.005
# A point is at a vertex if it is within this share of the mesh's size: references have seven digits.
SAME_POINT = 1e-6
# The file of each quantity that the check speaks for, and the power of it that is an intensity.
QUANTITIES = {"J": ("volume.vtu", 1), "irradiation": ("surface.vtu", 1), "T": ("volume.vtu", 4)}
COLUMNS = 3
EVEN = Path(__file__).resolve().parents[2] / "crates" / "check" / "references"


@dataclass
class Reference:
    """A true value, with its standard error if that is known, and its row among the probes."""

    row: int
    point: list[float]
    quantity: str
    value: float
    noise: float = 0.0


@dataclass
class TrueError:
    """An rms, and the largest that the references' noise allows."""

    rms: float
    most: float

    def is_blurred(self) -> bool:
        return self.most > max(NEGLIGIBLE, FACTOR * self.rms)


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def read_references(path: Path) -> list[Reference]:
    if path.suffix == ".csv":
        rows = enumerate(read_rows(path))
        return [Reference(at, [float(row[k]) for k in "xyz"], row["quantity"], float(row["value"])) for at, row in rows]
    traced = enumerate(np.loadtxt(path, ndmin=2).tolist())
    return [Reference(at, row[:3], "irradiation" if row[3] else "J", row[4], row[5]) for at, row in traced]


def computed(reference: Reference, mesh: meshio.Mesh, probes: list[dict[str, str]]) -> float:
    """The run's value at the vertex, or at the probe if the point is no vertex."""
    distances = np.linalg.norm(mesh.points - reference.point, axis=1)
    if distances.min() < SAME_POINT * np.ptp(mesh.points, axis=0).max():
        return float(mesh.point_data[reference.quantity].ravel()[distances.argmin()])
    if reference.row >= len(probes):
        sys.exit(f"{reference.point} is neither a vertex nor a probe")
    return float(probes[reference.row][reference.quantity])


def true_error(references: list[Reference], results: Path) -> TrueError | None:
    """None if no reference is of a quantity that the check speaks for."""
    # The squares of the misses and of the noise, in the volume and on the walls.
    squares: dict[bool, list[tuple[float, float]]] = {}
    probes = read_rows(results / "probes.csv")
    for quantity, (file, power) in QUANTITIES.items():
        chosen = [reference for reference in references if reference.quantity == quantity]
        if not chosen:
            continue
        mesh = meshio.read(results / file)
        found = np.array([computed(reference, mesh, probes) for reference in chosen]) ** power
        true = np.array([reference.value for reference in chosen]) ** power
        noise = np.array([reference.noise for reference in chosen])
        scale = true + FLOOR * np.mean(mesh.point_data[quantity] ** power)
        pairs = zip(((found - true) / scale) ** 2, (noise / scale) ** 2, strict=True)
        squares.setdefault(quantity == "irradiation", []).extend(pairs)
    if not squares:
        return None
    square = variance = 0.0
    for on_walls, rows in squares.items():
        weight = (1.0 if len(squares) == 1 else ON_WALLS if on_walls else 1 - ON_WALLS) / len(rows)
        misses, noises = np.array(rows).T
        # Noise adds its variance to the square of a miss.
        square += weight * float(np.sum(misses - noises))
        variance += weight**2 * float(np.sum(noises * (2 * noises + 4 * np.maximum(0, misses - noises))))
    square = max(0.0, square)
    return TrueError(math.sqrt(square), math.sqrt(square + SURE * math.sqrt(variance)))


def agree(stated: float, true: float) -> bool:
    low, high = sorted([stated, true])
    return high < NEGLIGIBLE or high <= FACTOR * low


def by_number(scenario: Path) -> tuple[str, int]:
    """An order in which scene-2 comes before scene-10."""
    name = scenario.stem.rstrip("0123456789")
    return name, int(scenario.stem[len(name) :] or 0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path, help="folders of scenarios")
    parser.add_argument("--hrad", default="hrad", help="the program")
    parser.add_argument("--out", type=Path, default=Path("out/stated"), help="the folder of the results")
    parser.add_argument("--even", type=Path, default=EVEN, help="the folder of values at evenly drawn vertices")
    arguments = parser.parse_args()

    scenarios: list[Path] = []
    for folder in arguments.folders:
        found = sorted(folder.rglob("*.toml"), key=by_number)
        found = [each for each in found if any(each.with_suffix(end).exists() for end in (".csv", ".txt"))]
        if not found:
            parser.error(f"{folder} has no scenario with reference values beside it")
        scenarios.extend(found)

    cells: list[str] = []
    verdicts: list[bool] = []
    blurred = 0
    failed = False
    for scenario in scenarios:
        results = arguments.out / scenario.stem
        if not (results / "summary.json").exists():
            command = [arguments.hrad, "run", str(scenario), "--out", str(results), "--quiet"]
            run = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", check=False)
            if run.returncode != 0:
                # 2 is for input that this build cannot take, such as a data file that is absent.
                failed |= run.returncode != 2
                print(f"{scenario.stem}: left out: {run.stderr.strip()}", file=sys.stderr)
                continue
        check = json.loads((results / "summary.json").read_text(encoding="utf-8"))["check"]
        even = arguments.even / f"{scenario.stem}.txt"
        source = next(each for each in (even, *map(scenario.with_suffix, (".csv", ".txt"))) if each.exists())
        true = true_error(read_references(source), results)
        if check is None or true is None:
            print(f"{scenario.stem}: left out: it has no stated or no true error", file=sys.stderr)
            continue
        verdicts.append(agree(check["rms"], true.rms))
        blurred += true.is_blurred()
        mark = "" if verdicts[-1] else "**"
        doubt = "?" if true.is_blurred() else ""
        name = f"`{scenario.stem}`{' (even)' if source == even else ''}"
        cells.append(f"{name} | {check['rms']:.2%} | {mark}{true.rms:.2%}{mark}{doubt}")

    height = -(-len(cells) // COLUMNS)
    cells += [" | | "] * (height * COLUMNS - len(cells))
    print("| Run | Stated | True " * COLUMNS + "|\n" + "|---" * 3 * COLUMNS + "|")
    for row in range(height):
        print("| " + " | ".join(cells[row::height]) + " |")
    print(f"\n{sum(verdicts)} of {len(verdicts)} are within a factor of {FACTOR}, or both under {NEGLIGIBLE:.1%}.")
    print(f"The references of {blurred} are too noisy to tell.")
    return 1 if failed or not verdicts else 0


if __name__ == "__main__":
    sys.exit(main())

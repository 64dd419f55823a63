"""Runs variants of the scenarios in this folder, and reads their results."""

import csv
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Cells = tuple[int, int, int]

HERE = Path(__file__).resolve().parent
NOT_CONVERGED = 3
LINES = """
lines = [
  { name = "x", from = [0, 25, 25], to = [60, 25, 25], points = 25 },
  { name = "y", from = [15, 0, 15], to = [15, 100, 15], points = 41 },
  { name = "duct", from = [5, 12.5, 5], to = [5, 100, 5], points = 36 },
]
"""
AXIS_OF_LINE = {"x": "x", "y": "y", "duct": "y"}


def quoted(path: Path) -> str:
    """An absolute path as a TOML string."""
    return json.dumps(str(path.resolve()), ensure_ascii=False)


@dataclass
class Result:
    """The output folder of one run."""

    folder: Path
    seconds: float

    def summary(self) -> dict[str, Any]:
        return json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))

    def vertices(self) -> tuple[Array, Array]:
        """The mesh's vertices, and J at each."""
        volume = meshio.read(self.folder / "volume.vtu")
        return volume.points.astype(float), volume.point_data["J"].ravel().astype(float)

    def write_reflected_mesh(self, path: Path) -> None:
        """Writes the mesh together with its mirror image in x = 0. hrad joins the two where they touch."""
        volume = meshio.read(self.folder / "volume.vtu")
        points, tetrahedra = volume.points, volume.cells_dict["tetra"]
        both = np.vstack([tetrahedra, tetrahedra + len(points)])
        meshio.write(path, meshio.Mesh(np.vstack([points, points * [-1, 1, 1]]), [("tetra", both)]))

    def line(self, name: str) -> tuple[Array, Array]:
        """The coordinate along one of `LINES`, and J there."""
        with open(self.folder / "lines.csv", newline="", encoding="utf-8") as file:
            rows = [row for row in csv.DictReader(file) if row["line"] == name]
        return np.array([float(row[AXIS_OF_LINE[name]]) for row in rows]), np.array([float(row["J"]) for row in rows])


@dataclass
class Runner:
    hrad: str
    out: Path

    def run(self, base: str, mesh: Cells | Path, iterations: int | None = None, cold: bool = False) -> Result:
        """Solves `base`.toml on a box's cells or a mesh file; for so many `iterations` only, or with an empty cache if `cold`."""
        if isinstance(mesh, Path):
            label, setting = mesh.stem, f"mesh.file = {quoted(mesh)}"
        else:
            label, setting = "x".join(map(str, mesh)), f"mesh.box.cells = {list(mesh)}"
        name = f"{base}-{label}" + (f"-{iterations}" if iterations else "")
        folder = self.out / "runs" / name
        folder.mkdir(parents=True, exist_ok=True)
        scenario = folder / f"{name}.toml"
        scenario.write_text(
            f"extends = {quoted(HERE / f'{base}.toml')}\n{setting}\n"
            + (f"solver.max_iterations = {iterations}\n" if iterations else "")
            + f"\n[output]\nflux = false{LINES}",
            encoding="utf-8",
        )
        print(f"  {name}", file=sys.stderr, flush=True)
        with tempfile.TemporaryDirectory(dir=self.out) as empty:
            command = [self.hrad, "run", str(scenario), "--out", str(folder), "--quiet"]
            start = time.perf_counter()
            run = subprocess.run(command + (["--cache", empty] if cold else []), capture_output=True, check=False)
            seconds = time.perf_counter() - start
        if run.returncode != 0 and not (iterations and run.returncode == NOT_CONVERGED):
            sys.exit(f"{scenario}: hrad exited with {run.returncode}\n{run.stderr.decode(errors='replace')}")
        return Result(folder, seconds)

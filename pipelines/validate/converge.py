"""Prints how the error of J at the vertices falls with the size of the cells and with the tolerance, as Markdown.

The scenes are a flame in absorbing gas, and light through an opening in a thick plate. Their exact values are computed
here. Needs numpy and meshio.
"""

import argparse
import itertools
import subprocess
from collections.abc import Callable
from pathlib import Path

import meshio
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

DEFAULT = 2e-3
# Cells a side, and the tolerance.
RUNS = [(8, DEFAULT), (16, DEFAULT), (24, DEFAULT), (16, 3.2e-2), (16, 8e-3), (16, 5e-4), (24, 5e-4)]
# An error is relative to the true value plus this share of the mean, as in the check.
FLOOR = 0.05

CENTRE, WIDTH, EXTINCTION = np.array([3.4, 4.3, 3.7]), 1.2, 0.2
FLAME = f"""medium.extinction = {EXTINCTION}
medium.temperature = 0
medium.source = "exp(-(hypot(x - {CENTRE[0]}, y - {CENTRE[1]}, z - {CENTRE[2]})/{WIDTH})^2)"
"""
PLATE = [(0, 0, 3, 8), (5, 0, 8, 8), (3, 0, 5, 3), (3, 5, 5, 8)]
SOLIDS = ", ".join(f'{{ name = "plate", min = [{a}, {b}, 1], max = [{c}, {d}, 2] }}' for a, b, c, d in PLATE)
OPENING = f"mesh.box.solids = [{SOLIDS}]\nmedium.extinction = 0\nwalls.zmin.intensity = 1\n"


def flame(point: Array) -> float:
    """The mean of the Gaussian over a sphere has a closed form, and the walls cut off none of it that matters."""
    away, radii = float(np.linalg.norm(point - CENTRE)), (np.arange(4000) + 0.5) * 0.004
    shells = np.exp(-(((radii - away) / WIDTH) ** 2)) - np.exp(-(((radii + away) / WIDTH) ** 2))
    means = shells * WIDTH**2 / (4 * radii * away)
    return float(np.sum(means * np.exp(-EXTINCTION * radii)) * 0.004 / (4 * np.pi))


def opening(point: Array) -> float:
    """The solid angle of the floor's overlap with the shadows of the opening's two ends, over 4π."""
    stretches = point[2] / (point[2] - np.array([[1.0], [2.0]]))
    low = np.maximum(((3 - point[:2]) * stretches).max(axis=0), -point[:2])
    high = np.maximum(np.minimum(((5 - point[:2]) * stretches).min(axis=0), 8 - point[:2]), low)
    corners = itertools.product([(-1, low[0]), (1, high[0])], [(-1, low[1]), (1, high[1])])
    angles = (a * b * np.arctan2(x * y, point[2] * np.linalg.norm([x, y, point[2]])) for (a, x), (b, y) in corners)
    return float(sum(angles) / (4 * np.pi))


def errors(hrad: str, out: Path, scenario: str, exact: Callable[[Array], float], lowest: float) -> str:
    """The rms and the largest error, at the vertices of the coarsest mesh from a height on."""
    out.mkdir(parents=True, exist_ok=True)
    (out / "scene.toml").write_text(scenario, encoding="utf-8")
    subprocess.run([hrad, "run", str(out / "scene.toml"), "--out", str(out / "results"), "--quiet"], check=True)
    mesh = meshio.read(out / "results" / "volume.vtu")
    chosen = (np.abs(mesh.points - mesh.points.round()).max(axis=1) < 1e-4) & (mesh.points[:, 2] >= lowest)
    right = np.array([exact(point) for point in mesh.points[chosen].astype(float)])
    shares = (mesh.point_data["J"].ravel()[chosen] - right) / (right + FLOOR * right.mean())
    return f"{np.sqrt(np.mean(shares**2)):.2%} | {np.abs(shares).max():.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hrad", default="hrad", help="the program")
    parser.add_argument("--out", type=Path, default=Path("out/converge"), help="the folder of the results")
    arguments = parser.parse_args()
    print("| Cells a side | `tolerance` | Flame: rms | Largest | Opening: rms | Largest |\n" + "|---" * 6 + "|")
    for cells, tolerance in RUNS:
        common = f"mesh.box.min = [0, 0, 0]\nmesh.box.max = [8, 8, 8]\nmesh.box.cells = {[cells] * 3}\n"
        common += f"solver.tolerance = {tolerance}\noutput.flux = false\ncheck.enabled = false\n"
        found = [
            errors(arguments.hrad, arguments.out / f"{name}-{cells}-{tolerance}", common + scene, exact, lowest)
            for name, scene, exact, lowest in [("flame", FLAME, flame, 0.0), ("opening", OPENING, opening, 2.5)]
        ]
        print(f"| {cells} | {tolerance} | {' | '.join(found)} |", flush=True)


if __name__ == "__main__":
    main()

"""Prints the errors in a grey slab against the optical thickness of its cells, as a Markdown table.

The slab lies between black plates at z = 0 and z = 1, with four mirrors for sides. In equilibrium it gives the errors of
the plates' flux and of T, and the iterations; at a given temperature, the error of the heating. Each is the largest
over all vertices.
"""

import argparse
import json
import subprocess
import sys
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import meshio
import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import expn

Array = NDArray[np.float64]

STEFAN_BOLTZMANN = 5.670374419e-8
BLOCK = Path(__file__).resolve().parents[1] / "opaque" / "block.msh"
MESHES = {
    "box": "mesh.box = { min = [0, 0, 0], max = [0.6, 0.6, 1], cells = [6, 6, 10] }",
    "Gmsh": f"mesh.file = {json.dumps(str(BLOCK), ensure_ascii=False)}",
}
# The side of the box's cells, and the size that Gmsh was asked for.
CELL = 0.1
THICKNESSES = [0.01, 0.1, 1, 3, 10, 100, 10_000]
HOT, COLD = 1500, 500
# (T / 1000 K)^4 of the gas whose temperature is given. It is cubic, since the scheme is exact for a quadratic.
PROFILE = Polynomial([1, 2, -1.5, -0.5])
# Directions in each hemisphere. Twice as many move no value by 1e-5.
ORDINATES = 64


def equilibrium(depth: float, z: Array) -> tuple[float, Array]:
    """The flux and σT⁴ at `z`, in a slab of this optical depth between plates that emit 1 and 0.

    On Gauss's directions μ the solution is exact in the depth t: a linear part, and layers exp(-t/ν) at each plate, with
    one root ν of Σ w / (1 - μ²/ν²) = 1 between each two directions.
    """
    nodes, weights = np.polynomial.legendre.leggauss(ORDINATES)
    mu, weights = (nodes + 1) / 2, weights / 2

    def dispersion(nu: float) -> float:
        return float(np.sum(weights * mu**2 / (nu**2 - mu**2)))

    nu = np.array([brentq(dispersion, a * (1 + 1e-13), b * (1 - 1e-13), xtol=1e-16) for a, b in pairwise(mu)])
    ratio = mu[:, None] / nu
    entering = np.column_stack([depth / 2 + mu, 1 / (1 - ratio) - np.exp(-depth / nu) / (1 + ratio)])
    slope, *layers = np.linalg.solve(entering, np.full(ORDINATES, 0.5))
    t = depth * z[:, None]
    return 4 / 3 * slope, 0.5 + slope * depth * (0.5 - z) + (np.exp(-t / nu) - np.exp((t - depth) / nu)) @ layers


def heating(depth: float, z: Array) -> Array:
    """The heating at `z` in a gas of `PROFILE`, between plates as hot as the gas beside them.

    J - B is the integral of B against E₁/2, which integration by parts turns into a finite sum.
    """
    excess = np.zeros_like(z)
    for order in range(1, PROFILE.degree() + 1):
        derivative = PROFILE.deriv(order) / depth**order
        for plate, sign in [(0, -1), (1, 1)]:
            ends = derivative(z) / (order + 1) - derivative(plate) * expn(order + 2, depth * np.abs(z - plate))
            excess += sign**order * ends / 2
    return 4 * depth * STEFAN_BOLTZMANN * 1000**4 * excess


@dataclass
class Slab:
    """One mesh at one thickness."""

    hrad: str
    folder: Path
    mesh: str
    depth: float

    def run(self, name: str, settings: str) -> Path:
        """Solves it with these settings, and gives the output folder."""
        out = self.folder / name
        out.mkdir(parents=True, exist_ok=True)
        scenario = out / f"{name}.toml"
        mirrors = "".join(f"walls.{side}.mirror = 1\n" for side in ["xmin", "xmax", "ymin", "ymax"])
        scenario.write_text(
            f"{self.mesh}\nmedium.extinction = {self.depth}\n{mirrors}{settings}\ncheck.enabled = false\n",
            encoding="utf-8",
        )
        command = [self.hrad, "run", str(scenario), "--out", str(out), "--quiet"]
        run = subprocess.run(command, capture_output=True, check=False)
        if run.returncode != 0:
            sys.exit(f"{scenario}: hrad exited with {run.returncode}\n{run.stderr.decode(errors='replace')}")
        return out

    def in_equilibrium(self) -> tuple[float, float, int]:
        """The relative error of the flux, that of T in kelvin, and the iterations."""
        out = self.run("equilibrium", f"walls.zmin.temperature = {HOT}\nwalls.zmax.temperature = {COLD}")
        volume, surface = meshio.read(out / "volume.vtu"), meshio.read(out / "surface.vtu")
        flux, emission = equilibrium(self.depth, volume.points[:, 2].astype(float))
        temperature = (COLD**4 + (HOT**4 - COLD**4) * emission) ** 0.25
        faces = surface.cells_dict["triangle"]
        plates = np.unique(faces[np.ptp(surface.points[faces, 2], axis=1) == 0])
        exact = STEFAN_BOLTZMANN * (HOT**4 - COLD**4) * flux * np.sign(surface.points[plates, 2] - 0.5)
        return (
            np.abs(surface.point_data["flux"].ravel()[plates] / exact - 1).max(),
            np.abs(volume.point_data["T"].ravel() - temperature).max(),
            json.loads((out / "summary.json").read_text(encoding="utf-8"))["iterations"],
        )

    def at_given_temperature(self) -> float:
        """The error of the heating, over the larger of its exact values at that vertex and at mid-height."""
        terms = " + ".join(f"({coefficient})*z^{power}" for power, coefficient in enumerate(PROFILE.coef))
        places = ["medium", "walls.zmin", "walls.zmax"]
        out = self.run("given", "\n".join(f'{place}.temperature = "1000*({terms})^0.25"' for place in places))
        volume = meshio.read(out / "volume.vtu")
        exact = heating(self.depth, volume.points[:, 2].astype(float))
        scale = np.maximum(np.abs(exact), np.abs(heating(self.depth, np.array([0.5]))))
        return (np.abs(volume.point_data["heating"].ravel() - exact) / scale).max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hrad", default="hrad", help="the program")
    parser.add_argument("--out", type=Path, default=Path("out/thick"), help="where the runs go")
    args = parser.parse_args()

    columns = ["κh"] + [f"{mesh}: {figure}" for mesh in MESHES for figure in ["flux", "heating", "T", "iterations"]]
    print("| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")
    for thickness in THICKNESSES:
        cells = [f"{thickness:,}"]
        for name, mesh in MESHES.items():
            slab = Slab(args.hrad, args.out / f"{name}-{thickness}", mesh, thickness / CELL)
            flux, temperature, iterations = slab.in_equilibrium()
            cells += [f"{flux:.2%}", f"{slab.at_given_temperature():.1%}", f"{temperature:.1f} K", str(iterations)]
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()

"""Runs CKDMIP's clear-sky profiles as columns, and compares hrad's thermal fluxes with the line-by-line ones.

Exits 1 if the rms error is above 1 W/m² for the flux that leaves at the top, or above 2 W/m² for that on the ground.
"""

import argparse
import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.io import netcdf_file

Floats = NDArray[np.float64]

FILES = ["ckdmip-profiles.nc", "ckdmip-lw-fluxes.nc", "ecckd-lw.nc"]
GASES = ["h2o", "o3", "co2", "ch4", "n2o", "cfc11", "cfc12"]
LIMITS = {"top": 1.0, "ground": 2.0}
# R / (M g), with the molar mass of dry air: so each layer holds the moles that its pressures say.
METRES_PER_KELVIN = 8.314462618 / (0.02897 * 9.80665)
# Tables are linear between their rows, and the pressure is not.
ROWS_PER_LAYER = 8
# The mesh ends at this pressure, in Pa, and the rest is its sky.
TOP = 10.0
# Its sides are so many times its height from the probes, and are 0.1% of what the upper one sees.
REACH = 25
# Heights in metres that the mesh has beside those of the profile, whose lowest layers differ tenfold.
NEAR_GROUND = 60 * 1.7 ** np.arange(6)

SCENARIO = """
[mesh]
file = "column.vtk"
unit = "m"
walls = [
  {{ name = "sides", where = "abs(nz) < 0.5" }},
  {{ name = "ground", where = "nz > 0.5" }},
  {{ name = "top", where = "nz < -0.5" }},
]

[medium]
temperature = {{ table = "air.csv", columns = ["z", "T"] }}

[gas]
model = "ecckd"
longwave = '{longwave}'
pressure = {{ table = "air.csv", columns = ["z", "p"] }}
{gases}

[walls]
default.temperature = {{ table = "air.csv", columns = ["z", "T"] }}
ground.temperature = {ground}
top.sky = true

[output]
flux = false
probes = [[0, 0, {top}], [0, 0, 0]]

# Only the probes are read, and they are more accurate than this.
[solver]
tolerance = 0.01

[check]
enabled = false
"""


def read(path: Path) -> dict[str, Floats]:
    with netcdf_file(path, mmap=False) as file:
        return {name: np.array(variable.data, dtype=float) for name, variable in file.variables.items()}


def sounding(profiles: dict[str, Floats], column: int) -> Floats:
    """Rows of z, p, T and the gases, from the ground up. A layer's gases are even, so they step between layers."""
    pressures, temperatures = (profiles[name][column, ::-1] for name in ("pressure_hl", "temperature_hl"))
    along, height, layers = np.linspace(0, 1, ROWS_PER_LAYER + 1), 0.0, []
    for layer in range(len(pressures) - 1):
        p = pressures[layer] * (pressures[layer + 1] / pressures[layer]) ** along
        t = temperatures[layer] + along * (temperatures[layer + 1] - temperatures[layer])
        steps = METRES_PER_KELVIN * (t[1:] + t[:-1]) / 2 * np.log(p[:-1] / p[1:])
        z = height + np.concatenate([[0], np.cumsum(steps)])
        gases = [np.full_like(z, profiles[f"{gas}_mole_fraction_fl"][column, -1 - layer]) for gas in GASES]
        layers.append(np.column_stack([z, p, t, *gases]))
        height = z[-1]
    return np.vstack(layers)


def write_mesh(path: Path, rows: Floats) -> float:
    """A stack of wide hexahedra, with a face at each of the profile's levels. Returns its height."""
    levels = np.array([z for z, p in rows[:: ROWS_PER_LAYER + 1, :2] if p >= TOP])
    extra = [z for z in NEAR_GROUND if np.abs(levels - z).min() > 0.25 * z]
    heights, reach = np.sort([*levels, *extra]), REACH * levels[-1]
    points = [f"{x * reach} {y * reach} {z}" for z in heights for x, y in [(-1, -1), (1, -1), (1, 1), (-1, 1)]]
    cells = [" ".join(map(str, [8, *range(4 * layer, 4 * layer + 8)])) for layer in range(len(heights) - 1)]
    lines = ["# vtk DataFile Version 3.0", "column", "ASCII", "DATASET UNSTRUCTURED_GRID"]
    lines += [f"POINTS {len(points)} double", *points, f"CELLS {len(cells)} {9 * len(cells)}", *cells]
    lines += [f"CELL_TYPES {len(cells)}", *["12"] * len(cells)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return float(heights[-1])


def solve(hrad: str, folder: Path, rows: Floats, longwave: Path) -> dict[str, float]:
    """The irradiation of the top and of the ground."""
    folder.mkdir(parents=True, exist_ok=True)
    np.savetxt(folder / "air.csv", rows, delimiter=",", header=",".join(["z", "p", "T", *GASES]), comments="")
    top = write_mesh(folder / "column.vtk", rows)
    gases = "\n".join(f'{gas} = {{ table = "air.csv", columns = ["z", "{gas}"] }}' for gas in GASES)
    text = SCENARIO.format(top=top, longwave=longwave.resolve(), gases=gases, ground=rows[0, 2])
    (folder / "column.toml").write_text(text, encoding="utf-8")
    command = [hrad, "run", str(folder / "column.toml"), "--out", str(folder / "out"), "--quiet"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode != 0:
        sys.exit(f"{folder}: hrad exited with {run.returncode}: {run.stderr.strip()}")
    with open(folder / "out" / "probes.csv", newline="", encoding="utf-8") as file:
        return {wall: float(row["irradiation"]) for wall, row in zip(LIMITS, csv.DictReader(file))}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hrad", default="hrad", help="the program")
    parser.add_argument("--out", type=Path, default=Path("out/ckdmip"), help="the folder of the results")
    parser.add_argument("--data", type=Path, required=True, help=f"the folder of {', '.join(FILES)}")
    parser.add_argument("--every", type=int, default=1, help="run only every so many of the 50 profiles")
    arguments = parser.parse_args()
    if missing := [name for name in FILES if not (arguments.data / name).is_file()]:
        parser.error(f"{arguments.data} has no {missing[0]}: see pipelines/README.md")
    profiles, fluxes = (read(arguments.data / name) for name in FILES[:2])

    errors: dict[str, list[float]] = {wall: [] for wall in LIMITS}
    print("| profile | top: hrad | line by line | ground: hrad | line by line |", "|---|---|---|---|---|", sep="\n")
    for column in range(0, len(profiles["pressure_hl"]), arguments.every):
        folder = arguments.out / str(column + 1)
        found = solve(arguments.hrad, folder, sounding(profiles, column), arguments.data / FILES[2])
        true = {"top": fluxes["flux_up_lw"][column, 0], "ground": fluxes["flux_dn_lw"][column, -1]}
        for wall in LIMITS:
            errors[wall].append(found[wall] - true[wall])
        print(f"| {column + 1} |", *(f"{found[wall]:.2f} | {true[wall]:.2f} |" for wall in LIMITS), flush=True)

    rms = {wall: float(np.sqrt(np.mean(np.square(values)))) for wall, values in errors.items()}
    for wall, values in errors.items():
        spread = f"mean {np.mean(values):+.2f}, at worst {max(values, key=abs):+.2f}"
        print(f"{wall}: {rms[wall]:.2f} W/m² rms, against a limit of {LIMITS[wall]:g}; {spread}")
    return int(not all(rms[wall] <= limit for wall, limit in LIMITS.items()))


if __name__ == "__main__":
    sys.exit(main())

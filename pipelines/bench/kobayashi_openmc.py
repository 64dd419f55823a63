"""Solves Kobayashi's problem 2, case ii, with OpenMC in one energy group, and prints J at some points as JSON."""

import argparse
import csv
import json
import math
import os
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import openmc

EXTINCTIONS = {"shield": 0.1, "void": 1e-4}
ALBEDO = 0.5
# The source is 1 per cm³, in a cube of 10 cm.
POWER = 1000.0
# The side of the cubes over which the flux is averaged, in cm.
SIDE = 2.0
BATCHES = 20


def materials() -> dict[str, Any]:
    """Writes the cross sections, and returns a material for each."""
    groups = openmc.mgxs.EnergyGroups([0.0, 2e7])
    library = openmc.MGXSLibrary(groups)
    found = {}
    for name, extinction in EXTINCTIONS.items():
        data = openmc.XSdata(name, groups)
        data.order = 0
        data.set_total([extinction])
        data.set_absorption([(1 - ALBEDO) * extinction])
        data.set_scatter_matrix(np.full((1, 1, 1), ALBEDO * extinction))
        library.add_xsdata(data)
        found[name] = openmc.Material(name=name)
        found[name].set_density("macro", 1.0)
        found[name].add_macroscopic(name)
    library.export_to_hdf5("mgxs.h5")
    return found


def model(edges: list[list[float]], particles: int) -> Any:
    """The problem, with a tally on the grid that has these edges along each axis."""
    planes = [openmc.XPlane, openmc.YPlane, openmc.ZPlane]
    mirrors = [+plane(0, boundary_type="reflective") for plane in planes]
    ends = [-plane(end, boundary_type="vacuum") for plane, end in zip(planes, [60, 100, 60])]
    box = openmc.Intersection(mirrors + ends)
    duct = -openmc.XPlane(10) & +openmc.YPlane(10) & -openmc.ZPlane(10)
    fills = materials()
    cells = [openmc.Cell(fill=fills["void"], region=box & duct), openmc.Cell(fill=fills["shield"], region=box & ~duct)]

    result = openmc.Model(openmc.Geometry(cells), openmc.Materials(fills.values()))
    result.materials.cross_sections = "mgxs.h5"
    result.settings.energy_mode = "multi-group"
    result.settings.run_mode = "fixed source"
    result.settings.batches = BATCHES
    result.settings.particles = particles // BATCHES
    cube = openmc.stats.Box([0, 0, 0], [10, 10, 10])
    result.settings.source = openmc.IndependentSource(space=cube, energy=openmc.stats.Discrete([1e6], [1.0]))
    grid = openmc.RectilinearMesh()
    grid.x_grid, grid.y_grid, grid.z_grid = edges
    tally = openmc.Tally(name="flux")
    tally.filters = [openmc.MeshFilter(grid)]
    tally.scores = ["flux"]
    result.tallies = openmc.Tallies([tally])
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("points", type=Path, help="a table with the columns x, y and z")
    parser.add_argument("folder", type=Path, help="where OpenMC's files go")
    parser.add_argument("--particles", type=int, default=10_000_000)
    arguments = parser.parse_args()
    with open(arguments.points, newline="", encoding="utf-8") as file:
        points = [[float(row[axis]) for axis in "xyz"] for row in csv.DictReader(file)]
    edges = [sorted({at + side * SIDE / 2 for at in axis for side in (-1, 1)}) for axis in zip(*points)]

    os.chdir(arguments.folder)
    # The program is installed beside the interpreter, whose environment need not be active.
    os.environ["PATH"] = str(Path(sys.executable).parent) + os.pathsep + os.environ["PATH"]
    problem = model(edges, arguments.particles)
    start = time.perf_counter()
    path = problem.run(threads=2, output=False)
    seconds = time.perf_counter() - start

    def at_points(bins: Any) -> list[float]:
        cubes = bins.reshape([len(axis) - 1 for axis in edges], order="F") * POWER / (4 * math.pi * SIDE**3)
        return [float(cubes[tuple(axis.index(at - SIDE / 2) for axis, at in zip(edges, point))]) for point in points]

    with openmc.StatePoint(path) as state:
        tally = state.get_tally(name="flux")
        found = {"values": at_points(tally.mean.ravel()), "deviations": at_points(tally.std_dev.ravel())}
        version = ".".join(map(str, state.version))
    print(json.dumps({"version": version, "particles": arguments.particles, "seconds": seconds, **found}))


if __name__ == "__main__":
    main()

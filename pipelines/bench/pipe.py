"""A round pipe of any number of cells, with the size and the light of the case `light-pipe`."""

import math
from itertools import permutations, product
from pathlib import Path

SCENARIO = """mesh.file = "{mesh}"
mesh.walls = [{{ name = "inlet", where = "nz > 0.5" }}, {{ name = "pipe", where = "abs(nz) < 0.5" }}]
medium = {{ extinction = 0.1, temperature = 0 }}
walls.inlet.intensity = 1
walls.pipe = {{ mirror = 0.9, smooth = true }}
"""


def write_pipe(folder: Path, across: int, along: int) -> Path:
    """Writes the mesh, which is a box's bent round, and returns the scenario."""
    places = product(range(across + 1), range(across + 1), range(along + 1))
    numbers = {place: number for number, place in enumerate(places, 1)}
    nodes: list[str] = []
    cells: list[str] = []
    for (i, j, k), number in numbers.items():
        x, y = 2 * i / across - 1, 2 * j / across - 1
        # Each square around the axis becomes a circle, with equal steps.
        radius, turn = (x, y / x) if abs(x) > abs(y) else (y, 2 - x / y if y else 0)
        angle = turn * math.pi / 4
        nodes.append(f"{number} {radius * math.cos(angle) / 2} {radius * math.sin(angle) / 2} {4 * k / along}\n")
    for cube, order in product(product(range(across), range(across), range(along)), permutations(range(3))):
        # Diagonals lead away from the axis, so that no cell has all its corners on the wall.
        signs = [1 if 2 * cube[0] >= across else -1, 1 if 2 * cube[1] >= across else -1, 1]
        corner = [index + (sign < 0) for index, sign in zip(cube, signs, strict=True)]
        corners = [numbers[corner[0], corner[1], corner[2]]]
        for axis in order:
            corner[axis] += signs[axis]
            corners.append(numbers[corner[0], corner[1], corner[2]])
        cells.append(f"{len(cells) + 1} 4 2 1 1 {' '.join(map(str, corners))}\n")
    mesh = folder / f"pipe-{len(nodes)}.msh"
    mesh.write_text(
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(nodes)}\n{''.join(nodes)}$EndNodes\n"
        f"$Elements\n{len(cells)}\n{''.join(cells)}$EndElements\n"
    )
    mesh.with_suffix(".toml").write_text(SCENARIO.format(mesh=mesh.name))
    return mesh.with_suffix(".toml")

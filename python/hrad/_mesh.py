"""A mesh that is given as arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import array, fault, items


@dataclass(frozen=True, eq=False)
class Mesh:
    """Tetrahedra, in either orientation. Indices count from 0."""

    points: ArrayLike
    """Coordinates, of shape (n, 3)."""
    cells: ArrayLike
    """The points of each tetrahedron, of shape (m, 4)."""
    regions: Mapping[str, ArrayLike] = field(default_factory=dict)
    """The cells of each region, as indices or as a mask. A later one wins, and the rest are `bulk`."""
    walls: Mapping[str, ArrayLike] = field(default_factory=dict)
    """The points of each wall's triangles, of shape (k, 3). The rest of the boundary is `untagged`."""


def pack(mesh: Mesh) -> _native.Mesh:
    if not isinstance(mesh, Mesh):
        raise fault("mesh", f"expected a hrad.Mesh, found {type(mesh).__name__}")
    points = _rows("mesh.points", array("mesh.points", mesh.points), 3).astype(np.float64)
    if not np.isfinite(points).all():
        raise fault("mesh.points", f"the point at index {np.argmin(np.isfinite(points).all(axis=1))} is not finite")
    cells = _rows("mesh.cells", _indices("mesh.cells", mesh.cells, len(points)), 4)

    regions = {"bulk": 0}
    region_of = np.zeros(len(cells), np.uint32)
    for name, chosen in items("mesh.regions", mesh.regions):
        argument = f'mesh.regions["{name}"]'
        chosen = array(argument, chosen, "biu")
        if chosen.dtype != bool:
            chosen = _indices(argument, chosen, len(cells))
        elif chosen.shape != region_of.shape:
            raise fault(argument, f"the mask has the shape {chosen.shape}, but the mesh has {len(cells)} cells")
        region_of[chosen] = regions.setdefault(name, len(regions))

    walls = {}
    for name, triangles in items("mesh.walls", mesh.walls):
        argument = f'mesh.walls["{name}"]'
        walls[name] = _rows(argument, _indices(argument, triangles, len(points)), 3)
    return {
        "points": points.tobytes(),
        "cells": cells.tobytes(),
        "regions": list(regions),
        "region_of": region_of.tobytes(),
        "triangles": b"".join(triangles.tobytes() for triangles in walls.values()),
        "walls": list(walls),
        "wall_of": b"".join(np.full(len(each), wall, np.uint32).tobytes() for wall, each in enumerate(walls.values())),
    }


def _rows(argument: str, values: NDArray[Any], width: int) -> NDArray[Any]:
    if values.ndim != 2 or values.shape[1] != width:
        raise fault(argument, f"expected the shape (n, {width}), found {values.shape}")
    return values


def _indices(argument: str, values: object, count: int) -> NDArray[np.uint32]:
    found = array(argument, values, "iu")
    wrong = found[(found < 0) | (found >= count)]
    if wrong.size:
        raise fault(argument, f"an index must be from 0 to {count - 1}, but one is {wrong[0]}")
    return found.astype(np.uint32)

"""A scenario that is opened once and solved many times."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from . import _arguments, _mesh, _native
from ._arguments import Field, Floats, Indices, Parts, Path, fault
from ._result import Result


class Model:
    """A scenario with its mesh and its matrices, which are taken from the cache or else made."""

    points: Floats
    """The vertices, of shape (n, 3), in the order of volume.vtu."""
    cells: Indices
    """The vertices of each tetrahedron, likewise."""
    faces: Indices
    """The vertices of each boundary triangle, in the order of surface.vtu."""
    regions: dict[str, Indices]
    """The cells of each region."""
    walls: dict[str, Indices]
    """The faces of each wall."""

    def __init__(
        self,
        scenario: Path | Mapping[str, Any],
        cache: Path | None = None,
        *,
        mesh: _mesh.Mesh | None = None,
        extinction: Field | None = None,
        threads: int | None = None,
        progress: bool = True,
        ignore_estimates: bool = False,
    ) -> None:
        """
        Args:
            scenario: A file, or a dict with the same keys, whose paths are relative to the current directory.
            cache: The directory of archives; by default $HRAD_CACHE, or else .hrad-cache.
            mesh: A mesh in place of any that the scenario names.
            extinction: A number or an array in place of the scenario's, in every region.
            threads: By default one for each core.
            progress: Whether to show the stages, and whatever takes long, on standard error.
            ignore_estimates: Whether to go on if memory or disk seem too small.
        """
        if not isinstance(scenario, (str, os.PathLike, Mapping)):
            raise fault("scenario", f"expected a path or a dict, found {type(scenario).__name__}")
        if threads is not None and threads < 1:
            raise fault("threads", f"must be 1 or more, but is {threads}")
        path, text = (None, _arguments.toml(scenario)) if isinstance(scenario, Mapping) else (scenario, "")
        self._native = _native.Model(
            path,
            text,
            None if mesh is None else _mesh.pack(mesh),
            _arguments.fields({"extinction": extinction}, None, None),
            {"cache": cache, "threads": threads or 0, "progress": progress, "ignore_estimates": ignore_estimates},
        )
        found = self._native.mesh()
        self.points = np.frombuffer(found["points"]).reshape(-1, 3)
        self.cells = _indices(found["cells"]).reshape(-1, 4)
        self.faces = _indices(found["triangles"]).reshape(-1, 3)
        self.regions = _members(found["regions"], _indices(found["region_of"]))
        self.walls = _members(found["walls"], _indices(found["wall_of"]))
        self._wall_names = found["walls"]

    @cached_property
    def volumes(self) -> Floats:
        """Of each cell."""
        return np.linalg.det(self.points[self.cells[:, 1:]] - self.points[self.cells[:, :1]]) / 6

    @cached_property
    def areas(self) -> Floats:
        """Of each face."""
        a, b, c = self.points[self.faces.T]
        return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2

    def solve(
        self,
        *,
        temperature: Field | None = None,
        source: Field | None = None,
        albedo: Field | None = None,
        heat: Field | None = None,
        conductivity: Field | None = None,
        capacity: Field | None = None,
        velocity: Iterable[Field] | None = None,
        regions: Parts | None = None,
        walls: Parts | None = None,
        sun: Mapping[str, Any] | None = None,
    ) -> Result:
        """Solves the scenario with these fields in place of its own, starting from the last solution.

        A field is a number, or an array on all vertices or all cells, or for a wall on all faces. If two of those have
        the same length, say which: `{"cells": array}`. A temperature may be `"equilibrium"`.

        Args:
            temperature: In every region, as are `source`, `albedo`, `heat`, `conductivity` and `capacity`.
            velocity: Three fields, such as `U.T` for an array of shape (n, 3). A region's are `velocity.x` and so on.
            regions: Those keys by a region's name or pattern: `{"flame": {"temperature": 1800}}`.
            walls: Likewise `temperature`, `emissivity`, `diffuse`, `emission`, `intensity` and `heat`.
            sun: Keys of `[sun]`, in place of the scenario's: `{"zenith": 60, "azimuth": 135}`, or `{"time": moment}`.
        """
        medium = {"temperature": temperature, "source": source, "albedo": albedo}
        medium |= {"heat": heat, "conductivity": conductivity, "capacity": capacity}
        if velocity is not None:
            components = list(velocity) if np.iterable(velocity) else []
            if len(components) != 3:
                raise fault("velocity", "expected three fields, one for each axis; transpose an array of shape (n, 3)")
            medium |= {f"velocity.{axis}": each for axis, each in zip("xyz", components)}
        fields = _arguments.fields(medium, regions, walls)
        keys = [] if sun is None else list(_arguments.lines("sun", sun))
        return Result(self._native.solve(fields, keys), self._wall_names)

    def __repr__(self) -> str:
        return f"<hrad.Model: {len(self.points)} vertices, {len(self.cells)} cells, {len(self.walls)} walls>"


def _indices(packed: bytes) -> Indices:
    return np.frombuffer(packed, np.uint32).astype(np.intp)


def _members(names: list[str], part_of: Indices) -> dict[str, Indices]:
    groups = np.split(np.argsort(part_of, kind="stable"), np.cumsum(np.bincount(part_of))[:-1])
    return dict(zip(names, groups))

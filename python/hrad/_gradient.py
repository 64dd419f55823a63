"""The derivatives of one number of a result."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import _native
from ._arguments import Floats


@dataclass(frozen=True, eq=False)
class Derivatives:
    """With respect to one field in some regions. The arrays cover the mesh, are 0 elsewhere, and add up to `total`."""

    total: float
    """For an even change."""
    vertices: Floats
    cells: Floats


@dataclass(frozen=True, eq=False)
class WallDerivatives:
    """The same on some walls."""

    total: float
    vertices: Floats
    faces: Floats


class Gradient:
    """What `Result.gradient` found. A temperature that is solved for has derivatives of 0."""

    def __init__(self, native: _native.Gradient) -> None:
        self._native = native

    @property
    def value(self) -> float:
        """The number itself."""
        return self._native.value()

    @cached_property
    def temperature(self) -> Floats:
        """With respect to the medium's temperature at each vertex."""
        return self.region("*", "temperature").vertices

    @cached_property
    def source(self) -> Floats:
        """With respect to the source at each vertex."""
        return self.region("*", "source").vertices

    def region(self, name: str, key: str = "temperature") -> Derivatives:
        """With respect to `temperature` or `source` in the region of this name, or in all that fit this pattern."""
        total, vertices, cells = self._native.derivatives(False, name, key)
        return Derivatives(total, np.frombuffer(vertices), np.frombuffer(cells))

    def wall(self, name: str, key: str = "temperature") -> WallDerivatives:
        """With respect to `temperature` or `intensity` on the wall of this name, or on all that fit this pattern."""
        total, vertices, faces = self._native.derivatives(True, name, key)
        return WallDerivatives(total, np.frombuffer(vertices), np.frombuffer(faces))

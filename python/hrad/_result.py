"""One solved scenario."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Floats, Indices, Path, fault, items, vector
from ._errors import InputError
from ._gradient import Gradient

NO_FLUX = "the walls' flux is not computed: leave out `output.flux = false`"
NO_PARTS = "only a scenario with air, or with a sun and something that is not grey, has its heating in parts"
NO_AIR = 'only air has a rate of warming: it needs `gas.model = "ecckd"`'
NO_SUN = "the scenario has no [sun]"


@dataclass(frozen=True)
class Wall:
    """The powers on one wall."""

    power: float
    """The net radiation into it."""
    incident: float
    absorbed: float
    emitted: float
    conducted: float
    """Into it, by the gas."""
    carried: float
    """Out through it by the gas, counted from 0 K."""
    supplied: float
    """Its `heat`."""
    lost: float
    """To its `outside`."""


@dataclass(frozen=True)
class Balance:
    """The powers over the whole domain."""

    emitted: float
    absorbed: float
    escaped: float
    relative_imbalance: float


@dataclass(frozen=True)
class Check:
    """The relative error, as measured against rays."""

    rms: float
    max: float


@dataclass(frozen=True, eq=False)
class Samples:
    """The values at some points. `flux` and `irradiation` are NaN off the walls."""

    points: Floats
    J: Floats
    T: Floats
    heating: Floats
    flux: Floats
    irradiation: Floats
    J_direct: Floats
    """The sun's direct part; 0 with no sun."""
    irradiation_direct: Floats


@dataclass(frozen=True, eq=False)
class Surface:
    """The values at the points of surface.vtu, which repeats a vertex for each wall and smooth patch that meet there."""

    vertices: Indices
    """Each point's index into the model's `points`."""
    faces: Indices
    """The points of each of the model's `faces`."""
    fields: dict[str, Floats]
    """By their names in that file: `irradiation`, `flux`, and with a sun `irradiation_direct`, `sun_hours` and so on."""


@dataclass(frozen=True, eq=False)
class Sun:
    """Where the sun is, at one moment or at each step of a span. Angles are in degrees."""

    times: list[datetime]
    """Empty if it was given by its angles."""
    zenith: Floats
    azimuth: Floats


@dataclass(frozen=True, eq=False)
class Series:
    """For each probe and each of the sun's times, its irradiation if it is on a wall, and else its J."""

    total: Floats
    direct: Floats


class _Array:
    """An array of a result, under its name in the VTU files."""

    def __init__(self, absence: str = NO_FLUX) -> None:
        self._absence = absence

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: Result, owner: type) -> Floats:
        if result is None:
            return self
        packed = result._native.array(self._name)
        if packed is None:
            raise InputError(self._absence)
        return vars(result).setdefault(self._name, np.frombuffer(packed))


class Result:
    """What `Model.solve` found. Its arrays are read-only, and stay as they are through later solves."""

    J = _Array()
    """The mean intensity at each vertex."""
    T = _Array()
    """The medium's temperature at each vertex."""
    heating = _Array()
    """Absorbed minus emitted power per unit volume, at each vertex."""
    heating_thermal = _Array(NO_PARTS)
    """Thermal radiation's part of that."""
    heating_solar = _Array(NO_PARTS)
    """Sunlight's part."""
    warming = _Array(NO_AIR)
    """The heating of air, in K/day."""
    warming_thermal = _Array(NO_AIR)
    warming_solar = _Array(NO_AIR)
    J_direct = _Array(NO_SUN)
    """The sun's direct part of J, at each vertex."""
    J_mean = _Array()
    """Over each cell."""
    T_mean = _Array()
    """Over each cell."""
    heating_mean = _Array()
    """Over each cell. Times the volumes, it adds up to the medium's net power."""
    flux_mean = _Array()
    """The net flux into the wall, over each face. Times the areas, it adds up to the walls' powers."""
    irradiation_mean = _Array()
    """Over each face."""
    wall_temperature_mean = _Array()
    """Over each face; 0 where the wall has none."""

    def __init__(self, native: _native.Solution, wall_names: list[str]) -> None:
        self._native = native
        self._wall_names = wall_names

    @property
    def iterations(self) -> int:
        return self._native.iterations()

    @cached_property
    def walls(self) -> dict[str, Wall]:
        powers = [
            Wall(absorbed - emitted, incident, absorbed, emitted, *heat)
            for incident, absorbed, emitted, *heat in self._native.walls()
        ]
        if not powers:
            raise InputError(NO_FLUX)
        return dict(zip(self._wall_names, powers))

    @cached_property
    def balance(self) -> Balance:
        terms = self._native.balance()
        if terms is None:
            raise InputError(NO_FLUX)
        return Balance(**terms)

    @cached_property
    def probes(self) -> Samples:
        """At the scenario's `output.probes`."""
        return _samples(self._native.samples()[0][1])

    @cached_property
    def lines(self) -> dict[str, Samples]:
        """Along the scenario's `output.lines`."""
        return {name: _samples(rows) for name, rows in self._native.samples()[1:]}

    @cached_property
    def surface(self) -> Surface:
        vertices, faces, fields = self._native.surface()
        points, corners = (np.frombuffer(packed, np.uint32).astype(np.intp) for packed in (vertices, faces))
        return Surface(points, corners.reshape(-1, 3), {name: np.frombuffer(fields[name]) for name in sorted(fields)})

    @cached_property
    def sun(self) -> Sun:
        times, angles = self._native.course()
        if not times:
            raise InputError(NO_SUN)
        moments = [datetime.fromisoformat(time.replace("Z", "+00:00")) for time in times if time]
        return Sun(moments, *np.frombuffer(angles).reshape(-1, 2).T)

    def series(self) -> Series:
        """What the probes receive over the sun's span. It takes one adjoint solve for each."""
        packed = self._native.series()
        if not packed:
            raise InputError("a series needs `sun.times` and `output.probes`, and no `output.series = false`")
        return Series(*np.frombuffer(packed).reshape(-1, 2, len(self.sun.times)).swapaxes(0, 1))

    def power(self, wall: str) -> float:
        """The net power into the wall of this name, or into all that fit this pattern."""
        return self._native.power(wall)

    def gradient(
        self,
        *,
        power: str | None = None,
        flux_mean: ArrayLike | None = None,
        J: int | None = None,
        T: int | None = None,
        flux: int | None = None,
        irradiation: int | None = None,
    ) -> Gradient:
        """The derivatives of one number with respect to every temperature and source. Give one argument.

        Args:
            power: The net power into the wall of this name, or into all that fit this pattern.
            flux_mean: A weight for each face: the number is `weights @ result.flux_mean`.
            J: J at the probe of this index; likewise `T`, and on a wall `flux` and `irradiation`.
        """
        goals: dict[str, bytes | str | int] = {}
        if power is not None:
            goals["power"] = str(power)
        if flux_mean is not None:
            goals["flux_mean"] = vector("flux_mean", flux_mean)
        for name, probe in {"J": J, "T": T, "flux": flux, "irradiation": irradiation}.items():
            if probe is not None:
                goals[name] = self._probe(name, probe)
        if len(goals) != 1:
            raise InputError("a gradient needs just one of `power`, `flux_mean`, `J`, `T`, `flux` and `irradiation`")
        return Gradient(self._native.gradient(*goals.popitem()))

    def check(self) -> Check:
        """Measures the error against rays."""
        return Check(*self._native.check())

    def write(self, directory: Path) -> None:
        """Writes the files of `hrad run`, with the check unless the scenario turns it off."""
        self._native.write(directory)

    def _probe(self, argument: str, index: int) -> int:
        count = len(self.probes.points)
        try:
            return range(count)[operator.index(index)]
        except (TypeError, IndexError):
            raise fault(argument, f"expected the index of one of the {count} probes, found {index!r}") from None


def write_study(directory: Path, results: Mapping[str, Result]) -> None:
    """Writes named results as `hrad run` writes several scenarios, with their differences from the first."""
    _native.write_study(directory, [(name, result._native) for name, result in items("results", results)])


def _samples(packed: bytes) -> Samples:
    rows = np.frombuffer(packed).reshape(-1, 10)
    return Samples(rows[:, :3], *rows[:, 3:].T)

"""The benchmarks' scenarios: the shipped cases, on the authors' files or on a terrain and a spectrum of our own."""

import json
from pathlib import Path

PIPELINES = Path(__file__).resolve().parents[1]
CHAMONIX = PIPELINES / "chamonix"
KOBAYASHI = PIPELINES / "kobayashi" / "kobayashi-2-ii.toml"
OWN_SPECTRUM = PIPELINES.parent / "crates/hrad/examples-data/valley/idealised-spectrum.csv"
# The size of the Chamonix valley, in units of 10 km. crates/reference/examples/bench/valley.rs has the same formula.
OWN_TERRAIN = {
    "mesh.terrain.height": "0.1 + (0.2 + 0.08*sin(3*x)*cos(2*y)) * (1 - exp(-((y - 0.25*sin(2*x))/0.7)^2))",
    "mesh.terrain.min": [-1.75, -1.75],
    "mesh.terrain.max": [1.75, 1.75],
    "mesh.terrain.cells": [50, 50],
}


class Scenarios:
    """Writes scenarios into a folder. Without the authors' data, none has reference values."""

    def __init__(self, folder: Path, data: Path | None) -> None:
        self.folder = folder
        self.data = data
        self.place = "chamonix" if data else "valley"
        self.values: dict[Path, Path] = {KOBAYASHI: KOBAYASHI.with_suffix(".csv")}
        (folder / "probes.csv").write_text("x,y,z\n" + "".join(f"0,0,{z / 10}\n" for z in range(2, 10)))

    def write(self, name: str, base: Path, keys: dict[str, object], named: bool = False) -> Path:
        """The file is called after the place, unless it is `named` in full."""
        path = self.folder / (f"{name}.toml" if named else f"{self.place}-{name}.toml")
        lines = [f"{key} = {json.dumps(value)}\n" for key, value in {"extends": str(base), **keys}.items()]
        path.write_text("".join(lines), encoding="utf-8")
        return path

    def valley(self, name: str, base: str, keys: dict[str, object] | None = None, case: str = "chamonix-grey") -> Path:
        """A scenario of pipelines/chamonix, with the probes of a reference case, and no lines."""
        probes = CHAMONIX / f"{case}.csv" if self.data else self.folder / "probes.csv"
        # Every valley does the same work, so that their times compare.
        output: dict[str, object] = {"output.probes": str(probes), "output.lines": [], "output.flux": True}
        return self.write(
            name, CHAMONIX / f"{base}.toml", {**({} if self.data else OWN_TERRAIN), **output, **(keys or {})}
        )

    def reference(self, name: str, case: str, keys: dict[str, object] | None = None) -> Path:
        """A reference case, whose values hold on the authors' terrain."""
        path = self.valley(name, case, keys, case)
        if self.data:
            self.values[path] = CHAMONIX / f"{case}.csv"
        return path

    def case(self, name: str, keys: dict[str, object] | None = None) -> Path:
        """A reference case that is judged at its probes, as `folder/name`."""
        source = PIPELINES / f"{name}.toml"
        path = self.write(source.stem, source, keys or {}, named=True)
        self.values[path] = source.with_suffix(".csv")
        return path

    def opaque(self) -> Path:
        """A furnace whose every cell is 300 free paths across."""
        keys: dict[str, object] = {"mesh.box.cells": [30] * 3, "medium.extinction": 9000}
        return self.write("opaque", PIPELINES / "burns-christon/burns-christon.toml", keys, named=True)

    def between_mirrors(self, mirror: float) -> dict[str, Path]:
        """Scenes whose mirrors have many images, by what they are. `mirror` is the reflectance."""
        layer = "[mesh.box]\nmin = [0, 0, 0]\nmax = [1, 1, 0.001]\ncells = [20, 20, 1]\n"
        wedge = '[mesh.terrain]\nheight = "0.8*x"\nmin = [0, 0]\nmax = [1, 1]\ncells = [10, 10]\ntop = 1\nlayers = 10\n'
        scenes = {
            "`baffle-2d`": (f"extends = {json.dumps(str(PIPELINES / 'enclosures/baffle-2d.toml'))}\n", "ymin", "ymax"),
            "20 × 20 × 1 cells between mirrors 0.001 apart": (layer, "zmin", "zmax"),
            "Two mirrors at 38.7°": (wedge, "ground", "top"),
        }
        paths = {}
        for index, (name, (head, *walls)) in enumerate(scenes.items()):
            lit = "[medium]\nextinction = 1\ntemperature = 1000\n" if index else ""
            paths[name] = self.folder / f"mirrors-{index}-{mirror:g}.toml"
            paths[name].write_text(head + lit + "[walls]\n" + "".join(f"{wall}.mirror = {mirror}\n" for wall in walls))
        return paths

    def speed_case(self) -> Path:
        if self.data:
            return self.reference("31k", "chamonix-31k")
        return self.valley("30k", "chamonix-open", {"mesh.terrain.cells": [44, 44]})

    def clear(self, mirrors: bool) -> Path:
        name = "grey" if mirrors else "open"
        return self.reference(name, f"chamonix-{name}")

    def cloudy(self, mirrors: bool) -> Path:
        name = "cloud" if mirrors else "cloud-open"
        return self.valley(name, name, case="chamonix-grey" if mirrors else "chamonix-open")

    def large(self) -> Path:
        keys: dict[str, object] = {"mesh.terrain.refine": 3, "mesh.terrain.layers": 34}
        return self.reference("large", "chamonix-grey", keys)

    def tenth(self) -> Path:
        """A tenth of the large case's vertices, in cells of the same shape."""
        return self.valley("tenth", "chamonix-grey", {"mesh.terrain.cells": [69, 70], "mesh.terrain.layers": 15})

    def spectral(self) -> Path:
        """The clear valley inside its mirrors, with a spectrum."""
        keys: dict[str, object] = {"file": str(OWN_SPECTRUM), "columns": ["wavelength_um", "kappa"], "axis": "um"}
        if self.data:
            file = str(self.data / "geminitransmittance.txt")
            keys = {"file": file, "columns": [1, 2], "axis": "1e14 Hz", "kappa": "1 - value"}
        return self.valley("spectral", "chamonix-grey", {f"spectrum.{key}": value for key, value in keys.items()})

    def variant(self, index: int) -> Path:
        """The spectral case with another amount of CO2 and another ground."""
        path = self.write(f"variant-{index}", self.spectral(), {"walls.ground.temperature": 300 + index})
        with open(path, "a", encoding="utf-8") as file:
            file.write(f"spectrum.changes = [{{ from_um = 14, to_um = 18, set = {1 - index / 50} }}]\n")
        return path

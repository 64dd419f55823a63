"""The installed package, used as its manual says. Every test runs in an empty directory."""

import contextlib
import io
import json
import os
import re
import runpy
import signal
import subprocess
import sys
import tempfile
import threading
import unittest
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np

import hrad

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = Path(sys.executable).parent

ROOM: dict[str, Any] = {
    "mesh": {"box": {"min": np.zeros(3), "max": (2, 1, 1), "cells": [8, 4, 4]}},
    "medium": {"extinction": np.float32(0.5), "albedo": 0.3, "temperature": "900 + 100*x"},
    "walls": {"default": {"temperature": 600, "emissivity": 0.7}, "xmin": {"mirror": 1}},
    "output": {"probes": [[1, 0.5, 0.5], [1, 0.5, 0]], "lines": [{"from": [0, 0, 0], "to": [2, 1, 1], "points": 5}]},
}


def room(**changes: Any) -> hrad.Model:
    return hrad.Model({**ROOM, **changes}, "cache", progress=False)


class Package(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)

    def test_the_command_and_the_model_share_a_cache_and_agree(self) -> None:
        for line in ["hrad init furnace .", "hrad-mesh furnace.toml --cache c", "hrad run furnace.toml -o a --cache c"]:
            program, *arguments = line.split()
            subprocess.run([PROGRAMS / program, *arguments, "--quiet"], check=True)
        result = hrad.Model(Path("furnace.toml"), cache="c", progress=False).solve()
        result.write("b")
        self.assertEqual(Path("a/volume.vtu").read_bytes(), Path("b/volume.vtu").read_bytes())
        summary = json.loads(Path("b/summary.json").read_text(encoding="utf-8"))
        self.assertTrue(all(stage["cached"] for stage in summary["stages"][:-1]))
        self.assertEqual({wall["name"]: wall["power"] for wall in summary["walls"]}["load"], result.walls["load"].power)
        self.assertEqual(summary["check"]["rms"], result.check().rms)
        self.assertEqual(summary["balance"]["emitted"], result.balance.emitted)
        self.assertEqual(summary["versions"]["hrad"], hrad.__version__)
        refusal = subprocess.run([PROGRAMS / "hrad", "run", "none.toml", "-o", "a"], capture_output=True, check=False)
        with self.assertRaises(hrad.InputError) as caught:
            hrad.Model("none.toml")
        self.assertEqual((refusal.returncode, refusal.stderr.decode()), (2, f"error: {caught.exception}\n"))

    def test_arrays_of_any_layout_stand_for_expressions_and_means_add_up(self) -> None:
        model = room()
        written = model.solve()
        strided = np.repeat(900 + 100 * model.points[:, 0], 2).astype(">f4")[::2]
        given = model.solve(temperature=strided, albedo=np.full(len(model.cells), 0.3))
        np.testing.assert_allclose(given.J, written.J, rtol=1e-4)
        np.testing.assert_allclose(given.T, strided)
        floor = model.walls["zmin"]
        self.assertAlmostEqual(float(given.flux_mean[floor] @ model.areas[floor]) / given.walls["zmin"].power, 1)
        self.assertAlmostEqual(-float(given.heating_mean @ model.volumes) / given.power("*"), 1, delta=0.02)
        self.assertEqual(np.isnan(given.probes.flux).tolist(), [True, False])
        np.testing.assert_allclose(given.lines["line 1"].T, [900, 950, 1000, 1050, 1100])
        hrad.write_study("study", {"written": written, "cold": model.solve(temperature="equilibrium")})
        self.assertIn("cold", Path("study/mean-differences.csv").read_text(encoding="utf-8"))

    def test_a_mesh_can_be_given_as_arrays(self) -> None:
        box = room()
        left = box.points[box.cells].mean(axis=1)[:, 0] < 1
        walls = {name: box.faces[faces] for name, faces in box.walls.items()}
        mesh = hrad.Mesh(box.points, box.cells[:, ::-1], {"left": left}, walls)
        scenario = {key: value for key, value in ROOM.items() if key != "mesh"} | {"medium": {"albedo": 0.3}}
        model = hrad.Model(scenario, "cache", mesh=mesh, extinction=np.full(len(left), 0.5), progress=False)
        np.testing.assert_array_equal(model.points, box.points)
        np.testing.assert_array_equal(model.regions["left"], np.flatnonzero(left))
        found = model.solve(temperature=900, regions={"left": {"temperature": {"cells": np.full(len(left), 900)}}})
        np.testing.assert_allclose(found.J, box.solve(temperature=900).J, rtol=0.01)

    def test_gradients_match_finite_differences_at_single_vertices_and_on_walls(self) -> None:
        model = room(solver={"convergence": 1e-8})
        x, y, z = model.points.T
        base = 900 + 200 * np.sin(2 * x + 1.3 * y + 0.7 * z)
        result = model.solve(temperature=base)
        for point in [(1, 0.5, 0.5), (1.25, 0.25, 0.5)]:
            hat = np.isclose(model.points, point).all(axis=1)
            up, down = (model.solve(temperature=base + step * hat) for step in (5, -5))
            change = (up.probes.J - down.probes.J)[0]
            # Products are in single precision, and a far vertex moves J by only a few parts in 10⁴.
            bound = 5e-4 * abs(change) + 4 * np.finfo(np.float32).eps * result.probes.J[0]
            self.assertAlmostEqual(10 * result.gradient(J=0).temperature @ hat, change, delta=bound)
        up, down = (model.solve(temperature=base, walls={"zmax": {"temperature": value}}) for value in (605, 595))
        gradient = result.gradient(power="zmin")
        self.assertAlmostEqual(gradient.wall("zmax").total / (up.power("zmin") - down.power("zmin")), 0.1, 4)
        self.assertAlmostEqual(gradient.value / result.power("zmin"), 1)

    def test_a_hotter_gas_changes_only_the_thermal_part_of_the_heating(self) -> None:
        snow = {"temperature": 270, "emissivity": {"solar": 0.15, "thermal": 0.98}}
        model = room(sun={"flux": 1000, "zenith": 40, "azimuth": 180}, walls={"zmin": snow})
        cold, warm = (model.solve(temperature=kelvin) for kelvin in (250, 300))
        np.testing.assert_allclose(warm.heating_thermal + warm.heating_solar, warm.heating, atol=0.01)
        np.testing.assert_allclose(warm.heating_solar, cold.heating_solar, rtol=1e-3)
        self.assertTrue((cold.heating_solar > 0).all() and (warm.heating_thermal < cold.heating_thermal).all())

    def test_bad_arguments_are_named(self) -> None:
        model = room()
        result, good = model.solve(), np.ones(len(model.points))
        faults = {
            "`temperature`: has 3 values, but the mesh has 225 vertices": lambda: model.solve(temperature=[1, 2, 3]),
            "`source`: must be a finite number, but is NaN at index 0": lambda: model.solve(source=good * np.nan),
            "`albedo`: expected an array of one dimension": lambda: model.solve(albedo=model.points),
            "`albedo`: expected real numbers, found complex": lambda: model.solve(albedo=good * 1j),
            "`albedo`: some of its values are masked": lambda: model.solve(albedo=np.ma.masked_equal(good, 1)),
            "`temperature`: expected real numbers, found '2*x'": lambda: model.solve(temperature="2*x"),
            '`walls["zmin"]`: expected a dict': lambda: model.solve(walls={"zmin": 300}),  # type: ignore[dict-item]
            '`walls["z"]["diffuse"]`: the mesh has no wall': lambda: model.solve(walls={"z": {"diffuse": 0}}),
            "`J`: expected the index of one of the 2 probes": lambda: result.gradient(J=2),
            "has 225 weights": lambda: result.gradient(flux_mean=good),
            "just one of": lambda: result.gradient(J=0, T=0),
            "scenario: medium.albedo: must be from 0 to 1": lambda: room(medium={"albedo": 2}),
            '`scenario["medium"]["albedo"]`': lambda: room(medium={"albedo": None}),
            "`mesh.cells`: an index must be": lambda: hrad.Model({}, mesh=hrad.Mesh(np.eye(4, 3), [[0, 1, 2, -1]])),
            "argument `mesh`: ": lambda: hrad.Model({}, mesh=hrad.Mesh(np.zeros((4, 3)), [[0, 1, 2, 3]])),
        }
        for message, call in faults.items():
            with self.subTest(message), self.assertRaisesRegex(hrad.InputError, re.escape(message)):
                call()
        with self.assertRaisesRegex(hrad.ConvergenceError, "did not converge in 2 iterations"):
            room(solver={"max_iterations": 2}).solve()
        with self.assertWarnsRegex(hrad.HradWarning, "no `extinction` is given") as caught:
            room(medium={})
        self.assertEqual(caught.filename, __file__)

    def test_other_threads_run_during_assembly_and_ctrl_c_stops_it(self) -> None:
        def interrupt() -> None:
            while not any(Path("cache").glob("matrix-*")):
                if over.wait(0.001):
                    return
            os.kill(os.getpid(), signal.SIGINT)

        over = threading.Event()
        self.addCleanup(over.set)
        self.addCleanup(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
        threading.Thread(target=interrupt).start()
        with self.assertRaises(KeyboardInterrupt):
            room(mesh={"box": {"min": [0, 0, 0], "max": [2, 1, 1], "cells": [50, 25, 25]}})
        self.assertEqual(list(Path("cache").glob("matrix-*.hrad")), [])

    def test_ctrl_c_stops_an_iteration_and_leaves_the_model_usable(self) -> None:
        model = room(solver={"max_iterations": 10**6, "method": "monotone"}, medium={"extinction": 0.1})
        self.addCleanup(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
        # Between walls that hardly absorb, this takes millions of steps.
        with self.assertRaises(KeyboardInterrupt):
            threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
            model.solve(walls={"y*": {"emissivity": 1e-7}, "z*": {"emissivity": 1e-7}, "xmax": {"emissivity": 1e-7}})
        np.testing.assert_allclose(model.solve().T, 600, rtol=1e-4)

    def test_the_sun_moves_by_angles_or_by_times(self) -> None:
        walls = {"zmin": {"diffuse": 0.5}}
        model = room(sun={"flux": 1000, "zenith": 0}, medium={"extinction": 0.5, "temperature": 0}, walls=walls)
        overhead = model.solve()
        self.assertAlmostEqual(overhead.probes.irradiation_direct[1], 1000 * np.exp(-0.5), delta=0.1)
        np.testing.assert_allclose(overhead.J_direct, 1000 / (4 * np.pi) * np.exp(0.5 * (model.points[:, 2] - 1)), 1e-4)

        start = datetime(2026, 6, 21, 4, tzinfo=timezone(timedelta(hours=2)))
        site = {"latitude": 46, "longitude": 7}
        span = {"from": start, "to": start + timedelta(hours=9), "every": timedelta(hours=3)}
        morning = model.solve(sun={**site, "times": span})
        self.assertEqual(morning.sun.times, [start + timedelta(hours=hours) for hours in (0, 3, 6, 9)])
        floor = morning.surface.faces[model.walls["zmin"]]
        self.assertAlmostEqual(morning.surface.fields["sun_hours"][floor].max(), 7.5)
        last = model.solve(sun={**site, "time": morning.sun.times[-1]})
        self.assertAlmostEqual(morning.series().total[1, -1] / last.probes.irradiation[1], 1, delta=0.005)
        with self.assertRaisesRegex(hrad.InputError, "argument `sun`.*no offset from UTC"):
            model.solve(sun={**site, "time": start.replace(tzinfo=None)})

    def test_the_manual_runs(self) -> None:
        subprocess.run([PROGRAMS / "hrad", "init", "furnace", ".", "--quiet"], check=True)
        blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.DOTALL)
        Path("manual.py").write_text("\n".join(blocks), encoding="utf-8")
        self.script(Path("manual.py"))
        self.assertTrue(Path("study/report.html").exists())

    def test_the_gas_of_the_example_loses_what_the_walls_take(self) -> None:
        found = self.script(ROOT / "python/examples/cooling.py")
        self.assertLess(found["temperature"].max(), 1000)
        self.assertAlmostEqual(found["lost"] / found["delivered"], 1, delta=0.03)

    def test_the_heaters_of_the_example_even_out_the_flux(self) -> None:
        found = self.script(ROOT / "python/examples/heaters.py")
        self.assertLess(found["best"].fun, found["misfit"](found["even"])[0] / 25)

    def script(self, path: Path) -> dict[str, Any]:
        with contextlib.redirect_stdout(io.StringIO()):
            return runpy.run_path(str(path))

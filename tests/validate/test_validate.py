"""The checker of `make validate`, on cases whose values thermodynamics gives. HRAD names the program."""

import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

VALIDATE = Path(__file__).resolve().parents[2] / "pipelines/validate/validate.py"
# A cavity at 300 K, which has a vertex at (1, 1, 1) and none at (0.3, 1, 1).
CAVITY = """
mesh.box = { min = [0, 0, 0], max = [2, 2, 2], cells = [2, 2, 2] }
medium.extinction = 0.5
walls.default.temperature = 300
check.enabled = false
"""
BLACK_BODY = 459.3003


class Checker(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        (self.folder / "cases/a").mkdir(parents=True)

    def write(self, name: str, rows: list[str], scenario: str = CAVITY) -> None:
        (self.folder / f"cases/a/{name}.toml").write_text(scenario, encoding="utf-8")
        table = "\n".join(["x,y,z,quantity,value,tolerance", *rows, ""])
        (self.folder / f"cases/a/{name}.csv").write_text(table, encoding="utf-8")

    def expect(self, names: list[str], code: int, *texts: str) -> None:
        command = [sys.executable, str(VALIDATE), "--hrad", os.environ.get("HRAD", "hrad"), "--cases", "cases", *names]
        environment = {**os.environ, "HRAD_CACHE": "cache"}
        run = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True, check=False)
        self.assertEqual(run.returncode, code, run.stdout + run.stderr)
        for text in texts:
            self.assertIn(text, run.stdout + run.stderr)

    def test_right_values_pass_and_absent_data_is_skipped(self) -> None:
        self.write("probes", ["0.3,1,1,T,300,0.1", "1,1,1,T,300,0.1"], CAVITY + "output.probes = 'probes.csv'")
        self.write("vertices", ["1,1,1,T,300,0.1", f"0,0,0,irradiation,{BLACK_BODY},0.1", "0,0,0,power:xmin,0,0.1"])
        self.write("terrain", [], 'mesh.file = "${DATA}/absent.msh"')
        self.expect([], 0, "All 2 cases", "needs absent.msh")
        self.expect(["misspelt"], 2, "no case starts with")

    def test_a_probe_on_a_vertex_is_judged_there_too_by_twice_the_tolerance(self) -> None:
        rows = ["0.3,1,1,T,300.3,0.1", "1,1,1,T,300.15,0.1", "0,1,1,T,300.25,0.1"]
        self.write("wrong", rows, CAVITY + "output.probes = 'wrong.csv'")
        probe, vertex = "T at the probe (0.3, 1, 1) is 300, not 300.3", "T at the vertex (0, 1, 1) is 300, not 300.25"
        self.expect([], 1, probe, vertex, "4 checks failed")

    def test_without_probes_every_copy_of_a_vertex_must_meet_the_tolerance(self) -> None:
        self.write("wrong", ["1,1,1,T,300.15,0.1", "0,0,0,irradiation,460,0.5", "0,0,0,power:xmin,0.2,0.1"])
        self.expect([], 1, "T at the vertex (1, 1, 1)", "irradiation at the vertex", "power:xmin is", "5 checks failed")

    def test_what_the_run_did_not_write_fails(self) -> None:
        self.write("absent", ["0.3,1,1,T,300,0.1", "1,1,1,flux,0,0.1", "0,0,0,power:roof,0,0.1"])
        self.expect([], 1, "(0.3, 1, 1) is missing", "power:roof is missing", "3 checks failed")

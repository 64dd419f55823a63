"""The data files, opened by other people's readers."""

import csv
import json
import subprocess
import unittest
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from study import LINE, VARIANT, WALL, results, sunlit
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader


def read_with_vtk(path: Path) -> Any:
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def integrate(grid: Any) -> Any:
    integrator = vtkIntegrateAttributes()
    integrator.SetInputData(grid)
    integrator.Update()
    return integrator.GetOutput()


class Readers(unittest.TestCase):
    def test_gdal_lays_the_ground_on_its_map(self) -> None:
        def gdal(*command: str | Path) -> str:
            return subprocess.run(command, check=True, capture_output=True, text=True).stdout

        path = sunlit() / "ground.tif"
        found = json.loads(gdal("gdalinfo", "-json", path))
        self.assertIn('ID["EPSG",32632]', found["coordinateSystem"]["wkt"])
        self.assertEqual((found["size"], found["geoTransform"]), ([13, 13], [340875, 250, 0, 5099125, 0, -250]))
        self.assertEqual((found["bands"][2]["description"], found["bands"][2]["unit"]), ("energy", "Wh/m2"))
        surface = meshio.read(sunlit() / "surface.vtu")
        here = np.flatnonzero(np.hypot(*(surface.points[:, :2] - [343.25, 5098.75]).T) < 1e-6)
        lowest = here[surface.points[here, 2].argmin()]
        values = gdal("gdallocationinfo", "-valonly", "-geoloc", path, "343250", "5098750").split()
        for band, value in zip(found["bands"], values, strict=True):
            np.testing.assert_allclose(float(value), surface.point_data[band["description"]][lowest], rtol=1e-6)

    def test_vtk_and_meshio_read_the_same_numbers(self) -> None:
        goals = ["T_2", f"power_{WALL}"]
        expected = {
            "volume.vtu": {"J", "T", "heating", *(f"d{goal}_dT" for goal in goals)},
            "surface.vtu": {"J", "T", "flux", "irradiation", "wall_temperature"}
            | {f"d{goal}_dwall_temperature" for goal in goals},
            "difference.vtu": {"dJ", "dT", "dheating"},
            "surface-difference.vtu": {"dJ", "dT", "dflux", "dwall_temperature"},
        }
        for name, fields in expected.items():
            with self.subTest(name):
                grid, mesh = read_with_vtk(results() / VARIANT / name), meshio.read(results() / VARIANT / name)
                self.assertEqual(set(mesh.point_data), fields)
                np.testing.assert_array_equal(vtk_to_numpy(grid.GetPoints().GetData()), mesh.points)
                corners = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
                np.testing.assert_array_equal(corners, mesh.cells[0].data.ravel())
                for field in fields:
                    values = vtk_to_numpy(grid.GetPointData().GetArray(field))
                    np.testing.assert_array_equal(values, mesh.point_data[field])

    def test_vtk_and_meshio_read_the_same_means(self) -> None:
        expected = {
            "volume.vtu": {"region", "J_mean", "T_mean", "heating_mean"},
            "surface.vtu": {"wall", "flux_mean", "irradiation_mean", "wall_temperature_mean"},
        }
        for name, fields in expected.items():
            with self.subTest(name):
                grid, mesh = read_with_vtk(results() / VARIANT / name), meshio.read(results() / VARIANT / name)
                self.assertEqual(set(mesh.cell_data), fields)
                for field in fields:
                    values = vtk_to_numpy(grid.GetCellData().GetArray(field))
                    np.testing.assert_array_equal(values, mesh.cell_data[field][0])

    def test_vtk_integrates_the_fields_to_the_summary(self) -> None:
        summary = json.loads((results() / "base/summary.json").read_text(encoding="utf-8"))
        volume = integrate(read_with_vtk(results() / "base/volume.vtu"))
        self.assertAlmostEqual(volume.GetCellData().GetArray("Volume").GetValue(0), 3.75)
        self.assertAlmostEqual(volume.GetPointData().GetArray("T").GetValue(0) / 3.75, summary["fields"]["T"]["mean"])
        balance = summary["balance"]
        error = 1e-9 * balance["emitted"]
        heating = balance["absorbed_by_medium"] - balance["emitted_by_medium"] - balance["emitted_by_sources"]
        self.assertAlmostEqual(volume.GetCellData().GetArray("heating_mean").GetValue(0), heating, delta=error)
        surface = integrate(read_with_vtk(results() / "base/surface.vtu"))
        power = sum(wall["power"] for wall in summary["walls"])
        self.assertAlmostEqual(surface.GetCellData().GetArray("flux_mean").GetValue(0), power, delta=error)

    def test_the_difference_is_the_variant_minus_the_first(self) -> None:
        base, variant = (meshio.read(results() / name / "volume.vtu").point_data["T"] for name in ["base", VARIANT])
        difference = meshio.read(results() / VARIANT / "difference.vtu").point_data["dT"]
        self.assertGreater(np.abs(difference).max(), 0.01)
        np.testing.assert_array_equal(difference, variant - base)

    def test_names_stay_text(self) -> None:
        path = results() / "base/surface.vtu"
        self.assertIsNotNone(read_with_vtk(path).GetFieldData().GetArray(f"wall:{WALL}"))
        mesh = meshio.read(path)
        faces = mesh.cells[0].data[mesh.cell_data["wall"][0] == mesh.field_data[f"wall:{WALL}"]]
        np.testing.assert_array_equal(mesh.points[faces].max(axis=(0, 1)), [0.5, 1, 0.5])
        with open(results() / "base/lines.csv", newline="", encoding="utf-8") as file:
            self.assertEqual({row["line"] for row in csv.DictReader(file)}, {f"'{LINE}"})

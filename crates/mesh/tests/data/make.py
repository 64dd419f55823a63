"""Writes the fixtures in this folder with the formats' own libraries: pip install gmsh meshio vtk tifffile.

Each mesh fills [0, 2] x [0, 1] x [0, 1]. Each terrain is the plane z = 2 column + row.
"""

# mypy: disable-error-code="import-untyped, import-not-found"

import os
from pathlib import Path

import gmsh
import meshio
import numpy as np
import tifffile
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader, vtkXMLUnstructuredGridWriter


def save_msh(name: str, version: float, *, binary: bool) -> None:
    """Saves Gmsh's current mesh."""
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", int(binary))
    gmsh.write(name)


def gmsh_files() -> None:
    """Two cubes in overlapping physical groups, with a tagged face between them."""
    gmsh.initialize()
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.addBox(1, 0, 0, 1, 1, 1)
    gmsh.model.occ.fragment([(3, 1)], [(3, 2)])
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [1, 2], 1, "all")
    gmsh.model.addPhysicalGroup(3, [2], 2, "hot gas")
    gmsh.model.addPhysicalGroup(2, [1], 5, "inlet")
    gmsh.model.addPhysicalGroup(2, [2], 6, "between")
    for _, curve in gmsh.model.getEntities(1):
        gmsh.model.mesh.setTransfiniteCurve(curve, 2)
    gmsh.model.mesh.generate(3)
    save_msh("gmsh22.msh", 2.2, binary=False)
    save_msh("gmsh22-binary.msh", 2.2, binary=True)
    save_msh("gmsh40.msh", 4.0, binary=False)
    save_msh("gmsh41.msh", 4.1, binary=False)
    gmsh.model.mesh.setOrder(2)
    gmsh.option.setNumber("Mesh.SaveParametric", 1)
    save_msh("gmsh41-quadratic.msh", 4.1, binary=True)
    gmsh.model.mesh.setOrder(1)
    gmsh.model.mesh.partition(2)
    save_msh("gmsh41-partitioned.msh", 4.1, binary=True)
    gmsh.finalize()


def mixed_files() -> None:
    """A hexahedron (tag 1), two prisms (tag 2) and the face x = 0 (tag 5), with the point array T = 300 + 10 x."""
    points = np.array([[x, y, z] for z in (0.0, 1.0) for y in (0.0, 1.0) for x in (0.0, 1.0, 2.0)])
    cells = [
        ("hexahedron", [[0, 1, 4, 3, 6, 7, 10, 9]]),
        ("wedge", [[1, 2, 5, 7, 8, 11], [1, 5, 4, 7, 11, 10]]),
        ("quad", [[0, 3, 9, 6]]),
    ]
    tags = {"medit:ref": [[1], [2, 2], [5]]}
    meshio.Mesh(points, cells, cell_data=tags).write("mixed.meshb")
    data = {"T": 300 + 10 * points[:, 0], "velocity": points}
    mesh = meshio.Mesh(points, cells, point_data=data, cell_data=tags)
    meshio.vtu.write("meshio-zlib.vtu", mesh, compression="zlib")
    meshio.vtu.write("meshio-base64.vtu", mesh, compression=None, header_type="UInt64")

    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName("meshio-zlib.vtu")
    reader.Update()
    grid = reader.GetOutput()
    # A range that has been asked for is written out as metadata.
    grid.GetPointData().GetArray("velocity").GetRange(-1)
    for name, mode, base64, compressor, little_endian, header in [
        ("ascii", 0, False, 0, 1, 32),
        ("raw-big-endian", 2, False, 0, 0, 64),
        ("appended-zlib", 2, True, 1, 1, 64),
        ("inline-lz4", 1, True, 2, 0, 32),
        ("raw-lzma", 2, False, 3, 1, 32),
    ]:
        xml = vtkXMLUnstructuredGridWriter()
        xml.SetInputData(grid)
        xml.SetDataMode(mode)
        xml.SetEncodeAppendedData(base64)
        xml.SetCompressorType(compressor)
        xml.SetByteOrder(little_endian)
        xml.SetHeaderType(header)
        xml.SetBlockSize(128)
        xml.SetFileName(f"vtk-{name}.vtu")
        xml.Write()
    for version in (42, 51):
        for kind, suffix in [(1, ""), (2, "-binary")]:
            legacy = vtkUnstructuredGridWriter()
            legacy.SetInputData(grid)
            legacy.SetFileVersion(version)
            legacy.SetFileType(kind)
            legacy.SetFileName(f"legacy{version}{suffix}.vtk")
            legacy.Write()


def geotiff_files() -> None:
    """Grids of 20 rows and 24 columns."""
    heights = np.add.outer(np.arange(20), 2 * np.arange(24))

    def place(x: float, y: float, step: float, keys: list[int]) -> list[tuple[int, str, int, object, bool]]:
        directory = [1, 1, 0, len(keys) // 4, *keys]
        return [
            (33550, "d", 3, (step, step, 0), True),
            (33922, "d", 6, (0, 0, 0, x, y, 0), True),
            (34735, "H", len(directory), directory, True),
            (42113, "s", 0, "-500", True),
        ]

    holed = heights.astype(">i2")
    holed[5:7, 8:10] = -500
    utm = place(500_000, 5_000_000, 30, [1024, 0, 1, 1])
    tifffile.imwrite("tiled.tif", holed, byteorder=">", tile=(16, 16), compression="zlib", predictor=2, extratags=utm)
    degrees = place(6, 60.0095, 0.001, [1024, 0, 1, 2, 1025, 0, 1, 2])
    tifffile.imwrite("degrees.tif", heights.astype("f4"), bigtiff=True, rowsperstrip=7, extratags=degrees)
    feet = place(0, 0, 10, [1024, 0, 1, 1, 3076, 0, 1, 9002])
    tifffile.imwrite("feet.tif", heights.astype("u1"), extratags=feet)


if __name__ == "__main__":
    os.chdir(Path(__file__).parent)
    gmsh_files()
    mixed_files()
    geotiff_files()

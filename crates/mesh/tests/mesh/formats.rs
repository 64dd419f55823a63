//! Mesh files.

use std::fmt::Write;

use hrad_mesh::{Locator, Mesh, ReadOptions};
use proptest::prelude::*;

use crate::{assert_close, assert_noted, assert_parts, assert_refused, data, fixture, parse, seeded};

pub const MEDIT: &str = "MeshVersionFormatted 2\n# A corner\nDimension\n3\nVertices\n4\n0 0 0 0\n1D0 0 0 0\n0 2 0 0\n\
    0 0 3 0\nEdges 1\n1 2 9\nTriangles 1\n1 2 3 7\nTetrahedra 1\n1 3 2 4 4\nEnd\n";

/// Nodes with gaps in their numbers, and data on nodes and on elements.
pub const GMSH: &str = "$Comments\n$Nodes\n$EndComments\n$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n40 0 0 3\n\
    7 0 0 0\n1000000000 1 0 0\n2 0 2 0\n$EndNodes\n$Elements\n3\n5 15 0 7\n8 2 2 0 7 7 2 1000000000\n\
    9 4 2 0 4 7 2 40 1000000000\n$EndElements\n$NodeData\n1\n\"T gas\"\n1\n0.0\n3\n0\n1\n4\n2 20\n7 0\n40 30\n\
    1000000000 10\n$EndNodeData\n$ElementData\n1\n\"zone\"\n0\n3\n0\n1\n1\n9 12\n$EndElementData\n";

/// The tetrahedron of `MEDIT` and `GMSH`.
#[track_caller]
fn assert_corner(mesh: &Mesh) {
    assert_parts(mesh, &[("4", 1.0)], &[("7", 1.0), ("untagged", 8.0)]);
}

#[test]
fn gmsh_files_keep_their_groups() {
    for name in ["22", "22-binary", "40", "41", "41-quadratic", "41-partitioned"] {
        let mesh = Mesh::read(&data().join(format!("gmsh{name}.msh")), &ReadOptions::default()).unwrap();
        assert_parts(&mesh, &[("all", 1.0), ("hot gas", 1.0)], &[("inlet", 1.0), ("untagged", 9.0)]);
        assert!(mesh.walls[0].matches("5") && mesh.walls[0].matches("inlet") && !mesh.walls[0].matches("6"));
        assert_noted(&mesh, "`between`");
        assert_noted(&mesh, "several physical groups");
        assert_eq!(mesh.notes.iter().any(|note| note.contains("corners")), name == "41-quadratic");
    }
}

#[test]
fn every_vtk_encoding_gives_the_same_mesh() {
    let names = std::fs::read_dir(data()).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let names: Vec<_> = names.filter(|name| name.contains(".vt")).collect();
    assert_eq!(names.len(), 11);
    let medit = parse(fixture("mixed.meshb")).unwrap();
    for name in names {
        let mesh = parse(fixture(&name)).unwrap();
        assert_parts(&mesh, &[("1", 1.0), ("2", 1.0)], &[("5", 1.0), ("untagged", 9.0)]);
        assert_eq!((&mesh.vertices, mesh.tetrahedra.len()), (&medit.vertices, medit.tetrahedra.len()), "{name}");
        let at = Locator::new(&mesh).locate([1.25, 0.3, 0.6]).unwrap();
        assert_close(mesh.array("T").unwrap().at(&mesh, at.tetrahedron, at.weights), 312.5);
        assert_close(mesh.array("medit:ref").unwrap().at(&mesh, at.tetrahedron, at.weights), 2.0);
    }
}

#[test]
fn gmsh_data_follows_sparse_numbers() {
    let mesh = parse(GMSH).unwrap();
    assert_corner(&mesh);
    assert_eq!(mesh.array("T gas").unwrap().values, [30.0, 0.0, 10.0, 20.0]);

    let mut options = ReadOptions::default();
    (options.region_array, options.scale) = (Some("zone".into()), 2.0);
    assert_parts(&Mesh::parse(GMSH.as_bytes(), &options).unwrap(), &[("12", 8.0)], &[("7", 4.0), ("untagged", 32.0)]);
    assert_refused(Mesh::parse(GMSH.replace("9 12", "9 0.5").as_bytes(), &options), "whole numbers");
    options.region_array = Some("zones".into());
    assert_refused(Mesh::parse(GMSH.as_bytes(), &options), "it has `zone`");
}

#[test]
fn text_may_be_saved_on_any_system() {
    let [legacy, xml] = ["legacy51.vtk", "vtk-ascii.vtu"].map(|name| String::from_utf8(fixture(name)).unwrap());
    for text in [MEDIT, GMSH, &legacy, &xml] {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for saved in [windows.into_bytes(), utf16, text.replace('\n', "\r").into_bytes()] {
            assert_eq!(parse(saved).unwrap(), parse(text).unwrap());
        }
    }
}

/// Builds a binary file in either byte order.
struct Bytes {
    bytes: Vec<u8>,
    big_endian: bool,
}

impl Bytes {
    fn integers(&mut self, size: usize, values: &[u64]) {
        for value in values {
            let (big, little) = (value.to_be_bytes(), value.to_le_bytes());
            self.bytes.extend(if self.big_endian { &big[8 - size..] } else { &little[..size] });
        }
    }

    fn reals(&mut self, size: usize, values: [f32; 3]) {
        self.integers(size, &values.map(|x| if size == 4 { x.to_bits().into() } else { f64::from(x).to_bits() }));
    }
}

const CORNER: [[f32; 3]; 4] = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 3.0]];

#[test]
fn binary_medit_has_four_versions_and_two_byte_orders() {
    assert_corner(&parse(MEDIT).unwrap());
    for (version, real, offset, integer) in [(1, 4, 4, 4), (2, 8, 4, 4), (3, 8, 8, 4), (4, 8, 8, 8)] {
        for big_endian in [false, true] {
            let mut file = Bytes { bytes: Vec::new(), big_endian };
            let section = |file: &mut Bytes, code: u64, length: usize| {
                file.integers(4, &[code]);
                file.integers(offset, &[(file.bytes.len() + offset + length) as u64]);
            };
            file.integers(4, &[1, version]);
            section(&mut file, 3, 4);
            file.integers(4, &[3]);
            section(&mut file, 4, 5 * integer + 12 * real);
            file.integers(integer, &[4]);
            for vertex in CORNER {
                file.reals(real, vertex);
                file.integers(integer, &[0]);
            }
            for (code, numbers) in [(5, &[1, 1, 2, 9][..]), (6, &[1, 1, 2, 3, 7]), (8, &[1, 1, 3, 2, 4, 4]), (54, &[])]
            {
                section(&mut file, code, integer * numbers.len());
                file.integers(integer, numbers);
            }
            assert_eq!(parse(file.bytes).unwrap(), parse(MEDIT).unwrap());
        }
    }
}

#[test]
fn binary_gmsh_may_be_big_endian() {
    let mut file = Bytes { bytes: b"$MeshFormat\n2.2 1 8\n".into(), big_endian: true };
    file.integers(4, &[1]);
    file.bytes.extend(b"\n$EndMeshFormat\n$Nodes\n4\n");
    for (number, vertex) in (1..).zip(CORNER) {
        file.integers(4, &[number]);
        file.reals(8, vertex);
    }
    file.bytes.extend(b"\n$EndNodes\n$Elements\n2\n");
    file.integers(4, &[2, 1, 1, 1, 7, 1, 2, 3]);
    file.integers(4, &[4, 1, 1, 2, 4, 1, 2, 3, 4]);
    file.bytes.extend(b"\n$EndElements\n");
    assert_corner(&parse(file.bytes).unwrap());
}

#[test]
fn the_pieces_of_a_vtu_file_are_joined() {
    let piece = |apex: i32| {
        format!(
            r#"<Piece NumberOfPoints="4" NumberOfCells="1"><Points><DataArray type="Float32" NumberOfComponents="3"
            format="ascii">0 0 0 1 0 0 0 2 0 0 0 {apex}</DataArray></Points><Cells>
            <DataArray type="Int32" Name="connectivity" format="ascii">0 1 2 3</DataArray>
            <DataArray type="Int32" Name="offsets" format="ascii">4</DataArray>
            <DataArray type="UInt8" Name="types" format="ascii">10</DataArray></Cells>
            <CellData><DataArray type="Int8" Name="Region" format="ascii">{apex}</DataArray></CellData></Piece>"#
        )
    };
    let pieces = piece(3) + &piece(-3);
    let mesh =
        parse(format!(r#"<VTKFile type="UnstructuredGrid"><UnstructuredGrid>{pieces}</UnstructuredGrid></VTKFile>"#));
    assert_parts(&mesh.unwrap(), &[("-3", 1.0), ("3", 1.0)], &[("untagged", 16.0)]);
}

pub const LATTICE: &str = "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 3 2 2\n\
    ORIGIN 0 0 0\nSPACING 1 2 3\nCELL_DATA 2\nSCALARS soot%20load float\nLOOKUP_TABLE default\n0.5 0.25\n";

#[test]
fn structured_points_become_cells() {
    let mesh = parse(LATTICE).unwrap();
    assert_parts(&mesh, &[("bulk", 12.0)], &[("untagged", 32.0)]);
    assert_eq!(mesh.array("soot load").unwrap().values, [[0.5; 6], [0.25; 6]].concat());
}

#[test]
fn errors_name_the_place_and_the_cause() {
    let legacy = String::from_utf8(fixture("legacy42.vtk")).unwrap();
    let xml = String::from_utf8(fixture("vtk-ascii.vtu")).unwrap();
    for (text, from, to, words) in [
        (MEDIT, "Vertices\n4", "Vertices\n4000000000", "line 6: 4000000000 Vertices are announced"),
        (MEDIT, "1 3 2 4 4", "1 3 2 5 4", "line 16: there is no vertex 5"),
        (MEDIT, "1 3 2 4 4", "1 3 2 4 4 1 2 3 4 4", "past its count"),
        (MEDIT, "0 2 0 0", "0 nan 0 0", "line 9: the coordinates (0, NaN, 0) are not finite"),
        (MEDIT, "Dimension\n3", "Dimension 2", "2 dimensions"),
        (MEDIT, "Tetrahedra 1\n1 3 2 4 4", "", "no volume cells"),
        (MEDIT, "MeshVersionFormatted", "Other", "not a Gmsh, Medit, VTU or legacy VTK mesh"),
        (GMSH, "2.2 0 8", "5.0 0 8", "version 5"),
        (GMSH, "7 2 40", "7 2 41", "line 18: element 9 refers to node 41"),
        (GMSH, "2 0 2 0", "7 0 2 0", "node 7 is given twice"),
        (GMSH, "$Elements\n3", "$Elements\n2", "expected `$EndElements`"),
        (&legacy, "POINTS 12", "POINTS 99999999999999", "are announced"),
        (&legacy, "CELL_TYPES 4\n12", "CELL_TYPES 4\n41", "Tetrahedralize"),
        (&legacy, "CELL_TYPES 4\n12", "CELL_TYPES 4\n10", "type 10 cannot have 8 points"),
        (&xml, "NumberOfPoints=\"12\"", "NumberOfPoints=\"13\"", "announces 13 points"),
        (&xml, "type=\"UnstructuredGrid\"", "type=\"ImageData\"", "ImageData"),
        (LATTICE, "3 2 2", "300 200 200", "has 2 values"),
    ] {
        assert!(text.contains(from), "{from}");
        assert_refused(parse(text.replace(from, to)), words);
    }
    assert_refused(Mesh::read(&data().join("absent.msh"), &ReadOptions::default()), "absent.msh: ");
}

proptest! {
    #![proptest_config(seeded(64))]

    /// A block of 2 × 2 × 2 cubes, each a hexahedron or six pyramids, with its vertices in any order and its middle
    /// pulled aside. A face that two cells cut differently would be refused, or would show as more wall.
    #[test]
    fn split_cells_conform(
        order in Just((0..35usize).collect::<Vec<_>>()).prop_shuffle(),
        pyramids in any::<[bool; 8]>(),
        middle in [0.7..1.3, 0.7..1.3, 0.7..1.3f64],
    ) {
        let mut points: Vec<_> = (0..27).map(|v| [v % 3, v / 3 % 3, v / 9].map(f64::from)).collect();
        points[13] = middle;
        let mut cells = String::new();
        for (low, split) in [0, 1, 3, 4, 9, 10, 12, 13].into_iter().zip(pyramids) {
            let corners = [0, 1, 4, 3, 9, 10, 13, 12].map(|step| low + step);
            let apex = order[points.len()] + 1;
            points.push([0, 1, 2].map(|axis| corners.iter().map(|&v| points[v][axis] / 8.0).sum()));
            let list = |local: &[usize]| local.iter().map(|&i| (order[corners[i]] + 1).to_string()).collect::<Vec<_>>();
            if split {
                for face in [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]] {
                    writeln!(cells, "Pyramids 1 {} {apex} 0", list(&face).join(" ")).unwrap();
                }
            } else {
                writeln!(cells, "Hexahedra 1 {} 0", list(&[0, 1, 2, 3, 4, 5, 6, 7]).join(" ")).unwrap();
            }
        }
        let mut vertices = vec![String::new(); 35];
        for ([x, y, z], &place) in points.into_iter().zip(&order) {
            vertices[place] = format!("{x} {y} {z} 0\n");
        }
        let mesh = parse(format!("MeshVersionFormatted 2 Vertices 35\n{}{cells}End", vertices.concat())).unwrap();
        assert_parts(&mesh, &[("0", 8.0)], &[("untagged", 24.0)]);
    }
}

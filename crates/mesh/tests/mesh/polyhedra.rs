//! General cells, as VTK and OpenFOAM list them.

use std::io::Write;

use hrad_mesh::{Error, Mesh, ReadOptions};

use crate::{assert_noted, assert_parts, assert_refused, parse};

/// The floor of a 2 × 2 square: an L, which has a corner in line with its neighbours, and the unit square in its bend.
const FLOOR: [[u8; 2]; 8] = [[2, 0], [2, 1], [1, 1], [1, 2], [0, 2], [0, 0], [1, 0], [2, 2]];
const OUTLINES: [&[usize]; 2] = [&[0, 1, 2, 3, 4, 5, 6], &[1, 7, 3, 2]];

fn points() -> Vec<[u8; 3]> {
    (0..2).flat_map(|z| FLOOR.map(|[x, y]| [x, y, z])).collect()
}

/// The faces of the prism over an outline. They do not all turn alike.
fn prism(outline: &[usize]) -> Vec<Vec<usize>> {
    let sides = outline.iter().zip(outline.iter().cycle().skip(1)).map(|(&a, &b)| vec![a, b, b + 8, a + 8]);
    [outline.to_vec(), outline.iter().map(|corner| corner + 8).collect()].into_iter().chain(sides).collect()
}

fn words<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(" ")
}

fn ends(lengths: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let ends = lengths.into_iter().scan(0, |end, length| {
        *end += length;
        Some(*end)
    });
    ends.collect()
}

fn stream(faces: &[Vec<usize>]) -> Vec<usize> {
    let counted = faces.iter().flat_map(|face| [face.len()].into_iter().chain(face.iter().copied()));
    [faces.len()].into_iter().chain(counted).collect()
}

/// The L as a polyhedron after the square as a hexahedron, in the layout before VTK 9.4 or in that since.
pub fn vtu(streamed: bool) -> String {
    let array = |name: &str, values: String| format!(r#"<DataArray type="Int64" Name="{name}">{values}</DataArray>"#);
    let faces = prism(OUTLINES[0]);
    let polyhedra = if streamed {
        array("faces", words(stream(&faces))) + &array("faceoffsets", format!("-1 {}", stream(&faces).len()))
    } else {
        array("face_connectivity", words(faces.concat()))
            + &array("face_offsets", words(ends(faces.iter().map(Vec::len))))
            + &array("polyhedron_to_faces", words(0..9))
            + &array("polyhedron_offsets", "0 9".into())
    };
    format!(
        r#"<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="16" NumberOfCells="2">
        <Points>{}</Points><CellData>{}</CellData><PointData>{}</PointData><Cells>{}{}{}{polyhedra}</Cells>
        </Piece></UnstructuredGrid></VTKFile>"#,
        array("points", words(points().concat())),
        array("region", "2 1".into()),
        array("height", words(points().iter().map(|point| point[2]))),
        array("connectivity", words([&prism(OUTLINES[1])[..2], &faces[..2]].concat().concat())),
        array("offsets", "8 22".into()),
        array("types", "12 42".into()),
    )
}

fn legacy(points: &[[u8; 3]], cells: &[(u8, Vec<usize>)]) -> String {
    let list: Vec<usize> = cells.iter().flat_map(|(_, cell)| [&[cell.len()], &cell[..]].concat()).collect();
    let (types, count) = (words(cells.iter().map(|cell| cell.0)), cells.len());
    format!(
        "# vtk DataFile Version 4.2\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {} int\n{}\nCELLS {count} {}\n{}\n\
         CELL_TYPES {count}\n{types}\n",
        points.len(),
        words(points.concat()),
        list.len(),
        words(&list)
    )
}

#[test]
fn a_concave_polyhedron_fits_its_neighbour_in_every_layout_of_vtk() {
    for streamed in [true, false] {
        let mesh = parse(vtu(streamed)).unwrap();
        assert_parts(&mesh, &[("1", 3.0), ("2", 1.0)], &[("untagged", 16.0)]);
        let heights = &mesh.array("height").unwrap().values;
        assert!(mesh.vertices.iter().zip(heights).all(|(vertex, height)| (vertex[2] - height).abs() < 1e-9));
    }
    let cells = OUTLINES.map(|outline| (42, stream(&prism(outline))));
    let floor = (7, OUTLINES[0].to_vec());
    let tagged = legacy(&points(), &[&cells[..], &[floor]].concat()) + "CELL_DATA 3\nSCALARS region int\n1 1 5\n";
    assert_parts(&parse(tagged).unwrap(), &[("1", 4.0)], &[("5", 3.0), ("untagged", 13.0)]);
}

#[test]
fn prisms_may_have_five_or_six_sides() {
    for (kind, outline, area) in [(15, &[0, 1, 3, 4, 5][..], 3.5), (16, &[0, 1, 2, 3, 4, 5], 3.0)] {
        let mesh = parse(legacy(&points(), &[(kind, prism(outline)[..2].concat())])).unwrap();
        assert!((mesh.volume() - area).abs() < 1e-12);
    }
}

#[test]
fn a_polyhedron_that_was_cut_inside_out_is_cut_anew() {
    // The pieces meet at a point outside the L.
    let points: Vec<_> = points().iter().map(|point| point.map(|x| 10 * x)).chain([[13, 13, 5]]).collect();
    let mut faces = prism(OUTLINES[0]).split_off(2);
    for half in [[0, 1, 2, 6], [2, 3, 4, 5]].map(Vec::from).into_iter().chain([vec![2, 5, 6]]) {
        faces.extend([half.iter().rev().copied().collect(), half.iter().map(|corner| corner + 8).collect()]);
    }
    let piece = |face: Vec<usize>| (if face.len() == 4 { 14 } else { 10 }, [face, vec![16]].concat());
    let mesh = parse(legacy(&points, &faces.into_iter().map(piece).collect::<Vec<_>>())).unwrap();
    assert_parts(&mesh, &[("bulk", 3000.0)], &[("untagged", 1400.0)]);
    assert_noted(&mesh, "cut anew");
}

#[test]
fn a_polyhedron_must_be_closed_and_seen_from_one_point() {
    assert_refused(
        parse(legacy(&points(), &[(42, stream(&prism(OUTLINES[0])[1..]))])),
        "cell 0: the polyhedron is not closed",
    );
    assert_refused(
        parse(vtu(true).replace("faceoffsets", "other")),
        "cell 1 is a polyhedron, but its faces are missing",
    );
    let u = [[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]];
    let points: Vec<_> = (0..2).flat_map(|z| u.map(|[x, y]| [x, y, z])).collect();
    assert_refused(parse(legacy(&points, &[(42, stream(&prism(&[0, 1, 2, 3, 4, 5, 6, 7])))])), "no point inside it");
}

/// The files of the same two cells in OpenFOAM's format: text, or binary with 64-bit labels and big-endian floats.
fn foam(binary: bool) -> Vec<(&'static str, Vec<u8>)> {
    let list = |count: usize, stored: Vec<u8>, written: String| match binary {
        true => [format!("\n{count}\n(").as_bytes(), &stored, b")\n"].concat(),
        false => format!("{count}({written}) // the end\n").into_bytes(),
    };
    let labels = |labels: &[usize]| {
        list(labels.len(), labels.iter().flat_map(|&label| (label as u64).to_be_bytes()).collect(), words(labels))
    };
    let file = |class: &str, parts: &[&[u8]]| {
        let format = if binary { "binary; arch \"MSB;label=64;scalar=32\"" } else { "ascii" };
        [format!("/* a banner; {{ */\nFoamFile {{ format {format}; class {class}; }}\n").into_bytes(), parts.concat()]
            .concat()
    };
    let [bent, square] = OUTLINES.map(prism);
    let faces = [&bent[3..5], &bent[..1], &square[..1], &bent[1..3], &bent[5..], &square[1..4]].concat();
    let corners = points().concat().iter().flat_map(|&x| f32::from(x).to_be_bytes()).collect();
    let corners = list(16, corners, points().iter().map(|point| format!("({})", words(point))).collect());
    let listed: Vec<u8> = faces.iter().flat_map(|face| labels(face)).collect();
    let patches = b"3(floor { type symmetryPlane; nFaces 2; startFace 2; } none { nFaces 0; startFace 4; }\n\
        rest { type wall; inGroups List<word> 1(wall); sample { mode a; } nFaces 9; startFace 4; })";
    vec![
        ("points", file("vectorField", &[&corners])),
        ("faces", file("faceList", &[b"13(", &listed, b")"])),
        ("owner", file("labelList", &[&labels(&[0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1, 1, 1])])),
        ("neighbour", file("labelList", &[&if binary { labels(&[1, 1]) } else { b"2{1}".into() }])),
        ("boundary", file("polyBoundaryMesh", &[patches])),
        (
            "cellZones",
            file("regIOobject", &[b"1(hot { type cellZone; cellLabels List<label> ", &labels(&[1]), b"; })"]),
        ),
    ]
}

fn read_case(files: &[(&str, Vec<u8>)], path: &str) -> Result<Mesh, Error> {
    let case = tempfile::tempdir().unwrap();
    let folder = case.path().join("constant/polyMesh");
    std::fs::create_dir_all(&folder).unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.join(name), bytes).unwrap());
    Mesh::read(&case.path().join(path), &ReadOptions::default())
}

#[test]
fn openfoam_gives_patches_and_zones_from_text_binary_and_gzip() {
    let mut packed = foam(false);
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(&packed[0].1).unwrap();
    packed[0] = ("points.gz", encoder.finish().unwrap());
    for (files, path) in [(foam(false), "constant/polyMesh"), (foam(true), ""), (packed, "case.foam")] {
        let mesh = read_case(&files, path).unwrap();
        assert_parts(&mesh, &[("bulk", 3.0), ("hot", 1.0)], &[("floor", 4.0), ("rest", 12.0)]);
        assert_noted(&mesh, "`floor` (symmetryPlane)");
    }
}

#[test]
fn a_damaged_openfoam_file_is_named() {
    assert_refused(read_case(&foam(false)[1..], ""), "it has no file `points`");
    assert_refused(read_case(&foam(false), "constant/polyMesh/points"), "give the whole polyMesh folder");
    for (file, from, to, words) in [
        (0, "16(", "17(", "points: line 3: the list announces 17 items, but has 16"),
        (1, "4(1 2", "4(1 99", "faces: face 0 refers to point 99, of 16"),
        (2, "13(0 0 0 1", "13(0 0 1 1", "cell 0: the polyhedron is not closed"),
        (4, "nFaces 9", "nFaces 8", "boundary: the patches have 10 faces, but 11 have no neighbour"),
        (5, "1(1)", "1(2)", "cellZones: the zone `hot` has cell 2, of 2"),
    ] {
        let mut files = foam(false);
        files[file].1 = String::from_utf8_lossy(&files[file].1).replacen(from, to, 1).into();
        assert_refused(read_case(&files, ""), words);
    }
    for (binary, file) in [false, true].into_iter().flat_map(|binary| (0..6).map(move |file| (binary, file))) {
        let mut files = foam(binary);
        let whole = files[file].1.clone();
        for length in (0..whole.iter().rposition(|byte| b")}".contains(byte)).unwrap()).step_by(5) {
            files[file].1 = whole[..length].to_vec();
            assert_refused(read_case(&files, ""), files[file].0);
        }
    }
}

//! Damaged files: each is refused, or gives a sound mesh. None panics or exhausts memory.

use hrad_mesh::{Error, Mesh, Surface, TerrainOptions};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::{data, fixture, formats, parse, polyhedra, seeded, terrain};

fn samples() -> Vec<(String, Vec<u8>)> {
    let names = ["", "gdal/"].into_iter().flat_map(|folder| {
        let entries = std::fs::read_dir(data().join(folder)).unwrap();
        entries.map(move |entry| format!("{folder}{}", entry.unwrap().file_name().display()))
    });
    // That one is refused even when it is whole.
    let names = names.filter(|name| name != "gdal/sparse-nodata.tif");
    let is_sample = |name: &String| [".msh", ".meshb", ".vtu", ".vtk", ".tif"].iter().any(|end| name.ends_with(end));
    let mut samples: Vec<_> = names.filter(is_sample).map(|name| (name.clone(), fixture(&name))).collect();
    samples.sort();
    let written: [(&str, Vec<u8>); 9] = [
        ("streamed.vtu", polyhedra::vtu(true).into()),
        ("listed.vtu", polyhedra::vtu(false).into()),
        ("corner.mesh", formats::MEDIT.into()),
        ("views.msh", formats::GMSH.into()),
        ("lattice.vtk", formats::LATTICE.into()),
        ("hole.asc", terrain::esri(|i, j| i == 3 && j < 2).into()),
        ("text.stl", terrain::text_stl(true).into()),
        ("binary.stl", terrain::binary_stl(true)),
        ("points.xyz", "x y z\n0 0 1\n90 5 2\n10 80 3\n95 99 4\n40 50 9\n".into()),
    ];
    samples.extend(written.map(|(name, bytes)| (name.into(), bytes)));
    samples
}

fn load(name: &str, bytes: &[u8]) -> Result<Mesh, Error> {
    if [".tif", ".asc", ".stl", ".xyz"].iter().any(|end| name.ends_with(end)) {
        Surface::parse(bytes, name, &TerrainOptions::default())?.extrude(1e4, 1)
    } else {
        parse(bytes)
    }
}

#[test]
fn a_file_that_is_cut_short_never_loses_cells() {
    // A table has no count to tell that rows are missing.
    for (name, bytes) in samples().into_iter().filter(|sample| sample.0 != "points.xyz") {
        let whole = load(&name, &bytes).unwrap();
        for length in (0..bytes.len()).step_by(7) {
            if let Ok(mesh) = load(&name, &bytes[..length]) {
                assert_eq!(mesh.tetrahedra, whole.tetrahedra, "{name} cut to {length} bytes");
            }
        }
    }
}

const SPLICES: [&str; 8] = ["-", " ", "\n", "nan", "1e308", "4294967295", "99999999999", "9223372036854775807"];

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn mutated_files_are_refused_or_sound(edits in prop::collection::vec((any::<Index>(), 0..5, any::<u8>()), 1..4)) {
        for (name, mut bytes) in samples() {
            for &(place, kind, value) in &edits {
                let at = place.index(bytes.len());
                match kind {
                    0 => bytes[at] = value,
                    1 => bytes[at] = b'0' + value % 10,
                    2 => bytes[at..].iter_mut().take(8).for_each(|byte| *byte = 255),
                    3 => _ = bytes.drain(at..bytes.len().min(at + usize::from(value % 16))),
                    _ => _ = bytes.splice(at..at, SPLICES[usize::from(value % 8)].bytes()),
                }
            }
            if let Ok(mesh) = load(&name, &bytes) {
                prop_assert!((0..mesh.tetrahedra.len()).all(|cell| mesh.tetrahedron_volume(cell) > 0.0), "{}", name);
                prop_assert!(mesh.quality().walls.iter().all(|wall| wall.1 > 0.0 && wall.1.is_finite()), "{}", name);
            }
        }
    }
}

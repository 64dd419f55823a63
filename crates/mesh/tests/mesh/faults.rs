//! Valid files that are easy to misread, against the values in their index.

use hrad_mesh::{Mesh, ReadOptions, Surface, TerrainOptions};

use crate::{assert_close, assert_noted, data};

fn mesh(name: &str) -> Mesh {
    let path = data().join("faults").join(name);
    if !name.ends_with(".tif") {
        return Mesh::read(&path, &ReadOptions::default()).unwrap();
    }
    let mut options = TerrainOptions::default();
    options.cells = Some([6, 6]);
    Surface::read(&path, &options).unwrap().extrude(2e4, 1).unwrap()
}

#[test]
fn every_file_has_the_values_of_the_index() {
    let index = std::fs::read_to_string(data().join("faults/index.csv")).unwrap();
    assert_eq!(index.lines().count(), 19);
    for row in index.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
        let mesh = mesh(row[0]);
        let (min, max) = mesh.bounds();
        let highest = mesh.vertices.iter().map(|vertex| vertex[2]).filter(|&z| z < 2e4).fold(f64::MIN, f64::max);
        let found = [max[0] - min[0], min[2], highest, mesh.volume(), mesh.regions.len() as f64];
        for (found, right) in found.iter().zip(&row[1..]).filter(|(_, right)| !right.is_empty()) {
            // The index takes the Earth for a sphere.
            let tolerance = if row[0] == "mercator-world.tif" { 2e-3 } else { 1e-4 };
            assert!(
                (found / right.parse::<f64>().unwrap() - 1.0).abs() < tolerance,
                "{}: {found}, not {right}",
                row[0]
            );
        }
        assert!(mesh.walls.iter().all(|wall| wall.name != row[6]), "{}", row[0]);
    }
}

#[test]
fn a_view_reaches_the_cells_of_overlapping_groups() {
    let mesh = mesh("element-data.msh");
    for (value, &region) in mesh.array("k").unwrap().values.iter().zip(&mesh.region_of) {
        assert_eq!(*value, if mesh.regions[region as usize].name == "a" { 100.0 } else { 200.0 });
    }
}

#[test]
fn lost_groups_are_told_of() {
    let mesh = mesh("save-all.msh");
    assert_noted(&mesh, "Mesh.SaveAll");
    assert_eq!(mesh.regions[0].name, "1");
}

#[test]
fn a_flow_mesh_has_no_cracks_and_keeps_its_patch() {
    for (name, wall) in [("polyMesh", "walls"), ("polyhedra.vtu", "untagged")] {
        let mesh = mesh(name);
        assert_eq!((mesh.walls.len(), mesh.walls[0].name.as_str()), (1, wall));
        assert_close(mesh.quality().walls[0].1, 6.0);
    }
}

#[test]
fn tiles_in_lzw_are_read_to_their_last_sample() {
    let surface = Surface::read(&data().join("faults/lzw-tiled.tif"), &TerrainOptions::default()).unwrap();
    // As GDAL reads it.
    assert_eq!(surface.vertices().iter().map(|vertex| vertex[2]).sum::<f64>(), 9_014_663.0);
}

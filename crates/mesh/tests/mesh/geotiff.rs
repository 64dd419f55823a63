//! GeoTIFFs as GDAL writes them, from `make_rasters.py`. True lengths and places are those that PROJ gives.

use hrad_mesh::{Mesh, Surface, TerrainOptions};

use crate::{assert_noted, assert_refused, data, fixture};

fn surface(name: &str) -> Surface {
    Surface::read(&data().join("gdal").join(name), &TerrainOptions::default()).unwrap()
}

fn mesh(name: &str) -> Mesh {
    surface(name).extrude(1e3, 1).unwrap()
}

#[test]
fn every_way_to_store_a_plane_gives_that_plane() {
    let names = std::fs::read_dir(data().join("gdal")).unwrap().map(|entry| entry.unwrap().file_name());
    let names = names.map(|name| name.into_string().unwrap());
    let planes: Vec<_> = names.filter(|name| name.starts_with("plane-") && name.ends_with(".tif")).collect();
    assert_eq!(planes.len(), 13);
    for name in planes {
        let surface = surface(&name);
        assert_eq!(surface.vertices().len(), 480, "{name}");
        for &[x, y, z] in surface.vertices() {
            let right = 100.0 + (2.0 * (x - 500_015.0) + 4_999_985.0 - y) / 30.0;
            assert!((z - right).abs() < 1e-4, "{name}: z = {z}, not {right}, at {x}, {y}");
        }
    }
}

#[test]
fn a_sparse_tile_has_no_data_if_the_file_has_a_value_for_that() {
    let read = Surface::parse(&fixture("gdal/sparse-nodata.tif"), "", &TerrainOptions::default());
    assert_refused(read, "32 of 480 samples have no data");
}

#[test]
fn lengths_are_true_in_any_unit_and_on_a_cylinder() {
    for (name, right) in [
        ("plate-carree.tif", [407.474, 569.916]),
        ("mercator-feet.tif", [145.334, 120.058]),
        ("grads.tif", [1632.458, 1900.331]),
        ("feet-and-metres.tif", [210.313, 173.737]),
    ] {
        let (min, max) = mesh(name).bounds();
        assert!(
            (0..2).all(|axis| ((max[axis] - min[axis]) / right[axis] - 1.0).abs() < 1e-4),
            "{name}: {min:?} {max:?}"
        );
        assert_eq!(min[2], 100.0 * if name.starts_with("mercator") { 0.3048 } else { 1.0 }, "{name}");
    }
}

#[test]
fn a_map_that_may_not_keep_lengths_says_so() {
    assert_noted(&mesh("polar.tif"), "wrong by up to 3.0%");
    assert_noted(&mesh("mollweide.tif"), "not known to keep lengths");
    assert!(surface("mollweide.tif").placement().is_none());
    assert!(mesh("plane-lzw.tif").notes.is_empty());
}

#[test]
fn a_longitude_and_latitude_find_the_south_west_corner() {
    for (name, corner) in [
        ("plane-lzw.tif", [9.000_190_811, 45.148_211_196]),
        ("plate-carree.tif", [6.288_341_736, 53.893_661_903]),
        ("mercator-feet.tif", [0.000_053_540, 58.073_695_092]),
        ("feet-and-metres.tif", [-73.943_132_329, 40.714_010_767]),
        ("grads.tif", [5.037_679_167, 44.982_45]),
    ] {
        let (found, min) = (surface(name).placement().unwrap().locate(corner).unwrap(), mesh(name).bounds().0);
        assert!((found[0] - min[0]).hypot(found[1] - min[1]) < 0.01, "{name}: {found:?}, not {min:?}");
    }
    let placement = surface("grads.tif").placement().cloned().unwrap();
    assert_eq!(placement.locate([5.0, 91.0]), None);
    let [east, west] = [5.25, 5.25 - 360.0].map(|longitude| placement.locate([longitude, 45.0]));
    assert_eq!(east, west);
}

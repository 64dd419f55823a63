//! Terrain files. Most hold a plane, which cropping, resampling and filling must all keep.

use hrad_mesh::{Error, Surface, TerrainOptions};

use crate::{assert_close, assert_noted, assert_refused, fixture};

fn read(bytes: impl AsRef<[u8]>, name: &str, set: impl Fn(&mut TerrainOptions)) -> Result<Surface, Error> {
    let mut options = TerrainOptions::default();
    set(&mut options);
    Surface::parse(bytes.as_ref(), name, &options)
}

/// Checks the number of vertices, the rectangle that they span, and their heights.
#[track_caller]
fn assert_ground(surface: &Surface, count: usize, span: [[f64; 2]; 2], height: impl Fn(f64, f64) -> f64) {
    assert_eq!(surface.vertices().len(), count);
    let (min, max) = surface.extrude(1e5, 1).unwrap().bounds();
    for axis in 0..2 {
        assert_close(min[axis], span[0][axis]);
        assert_close(max[axis], span[1][axis]);
    }
    for &[x, y, z] in surface.vertices() {
        assert!((z - height(x, y)).abs() < 1e-4, "z = {z} at {x}, {y}");
    }
}

fn plane(x: f64, y: f64) -> f64 {
    0.25 * x - 0.5 * y + 300.0
}

/// `plane` on 12 × 10 samples from (105, 205), ten apart, with no data where `void(column, row from the north)`.
pub fn esri(void: impl Fn(i32, i32) -> bool) -> String {
    let height = |i, j| if void(i, j) { -1.0 } else { plane(f64::from(105 + 10 * i), f64::from(295 - 10 * j)) };
    let rows: Vec<_> =
        (0..10).map(|j| (0..12).map(|i| height(i, j).to_string()).collect::<Vec<_>>().join(" ")).collect();
    format!("NCOLS 12\nnrows 10\nxllcorner 100\nyllcenter 205\ncellsize 10\nNODATA_value -1\n{}\n", rows.join("\n"))
}

const SPAN: [[f64; 2]; 2] = [[105.0, 205.0], [215.0, 295.0]];

#[test]
fn an_esri_grid_is_cropped_and_resampled() {
    let text = esri(|_, _| false);
    assert_ground(&read(&text, "a.asc", |_| ()).unwrap(), 120, SPAN, plane);
    assert_ground(&read(text.replace('.', ",").replace('\n', "\r\n"), "a.txt", |_| ()).unwrap(), 120, SPAN, plane);
    assert_ground(&read(&text, "a.asc", |o| o.cells = Some([3, 20])).unwrap(), 84, SPAN, plane);
    let cropped = read(&text, "a.asc", |o| o.crop = Some(([120.0, 0.0], [146.0, 225.0]))).unwrap();
    assert_ground(&cropped, 12, [[120.0, 205.0], [146.0, 225.0]], plane);
    let scaled = read(&text, "a.asc", |o| o.scale = 2.0).unwrap();
    assert_ground(&scaled, 120, [[210.0, 410.0], [430.0, 590.0]], |x, y| 2.0 * plane(x / 2.0, y / 2.0));

    assert_refused(read(&text, "a.asc", |o| o.crop = Some(([0.0; 2], [50.0; 2]))), "x runs from 105 to 215");
    assert_refused(read(&text, "a.asc", |o| o.cells = Some([1 << 30; 2])), "the limit");
    assert_refused(read(text.replace("nrows 10", "nrows 1e9"), "a.asc", |_| ()), "are announced");
    assert_refused(read(text.replace("nrows 10", "nrows 9"), "a.asc", |_| ()), "more heights");
    assert_refused(read(text.replace("cellsize 10\n", ""), "a.asc", |_| ()), "lacks `cellsize`");
}

#[test]
fn small_holes_are_filled_and_large_ones_say_how_to_crop() {
    let small = read(esri(|i, j| (3..6).contains(&i) && (2..6).contains(&j)), "a.asc", |_| ()).unwrap();
    assert_ground(&small, 120, SPAN, plane);
    assert_noted(&small.extrude(1e3, 1).unwrap(), "12 samples of the terrain have no data");

    let large = esri(|i, j| i < 4 && j < 7);
    assert_refused(read(&large, "a.asc", |_| ()), "crop = { min = [145, 205], max = [215, 295] }");
    let cropped = read(&large, "a.asc", |o| o.crop = Some(([145.0, 205.0], [215.0, 295.0]))).unwrap();
    assert_ground(&cropped, 80, [[145.0, 205.0], SPAN[1]], plane);
    assert_refused(read(esri(|_, _| true), "a.asc", |_| ()), "no part with data");
}

#[test]
fn geotiffs_are_placed_by_their_tags() {
    let (west, north) = (500_015.0, 4_999_985.0);
    let height = |x: f64, y: f64| (2.0 * (x - west) + north - y) / 30.0;
    let whole = read(fixture("tiled.tif"), "", |_| ()).unwrap();
    assert_ground(&whole, 480, [[west, north - 570.0], [west + 690.0, north]], height);
    // This window takes a part of each of the four tiles.
    let window = [[west + 420.0, north - 540.0], [west + 540.0, north - 420.0]];
    assert_ground(&read(fixture("tiled.tif"), "", |o| o.crop = Some(window.into())).unwrap(), 25, window, height);

    let feet = read(fixture("feet.tif"), "", |_| ()).unwrap();
    assert_ground(&feet, 480, [[1.524, -59.436], [71.628, -1.524]], |x, y| (2.0 * (x - 1.524) - y - 1.524) / 10.0);
}

#[test]
fn degrees_become_metres() {
    // At 60° a degree is 55,800 m to the east and 111,412 m to the north.
    let surface = read(fixture("degrees.tif"), "", |_| ()).unwrap();
    let mesh = surface.extrude(100.0, 1).unwrap();
    let (min, max) = mesh.bounds();
    assert_eq!(min, [0.0; 3]);
    assert!((max[0] / 0.023 - 55_800.0).abs() < 1.0 && (max[1] / 0.019 - 111_412.0).abs() < 1.0, "{max:?}");
    assert_noted(&mesh, "longitude 6, latitude 59.9905");

    let unmarked = "6 60 100\n6.01 60 200\n6 60.01 150\n6.01 60.01 300\n";
    let width = |degrees| read(unmarked, "a.xyz", |o| o.degrees = degrees).unwrap().vertices()[1][0];
    assert!((width(None) - 558.0).abs() < 0.2);
    assert_eq!(width(Some(false)), 6.01);
    assert_refused(read(esri(|_, _| false), "a.asc", |o| o.degrees = Some(true)), "not degrees");
}

#[test]
fn an_srtm_tile_is_placed_by_its_name() {
    let tile: Vec<u8> =
        (0..81).flat_map(|i: i16| if i == 40 { i16::MIN } else { 100 * (i / 9) - 5 }.to_be_bytes()).collect();
    let surface = read(&tile, "s01w073.SRTMGL1.hgt", |o| o.crop = Some(([-72.75, -0.75], [-72.25, -0.25]))).unwrap();
    let (south_west, middle) = (surface.vertices()[0], surface.vertices()[12]);
    assert_eq!((surface.vertices().len(), south_west), (25, [0.0, 0.0, 595.0]));
    assert_close(middle[2], 395.0);
    assert!((middle[1] - 110_574.0 / 4.0).abs() < 1.0);
    assert_refused(read(&tile, "tile.hgt", |_| ()), "N45E006");
    assert_refused(read(&tile[2..], "N45E006.hgt", |_| ()), "cut short");
}

#[test]
fn points_may_be_a_grid_or_scattered() {
    let table =
        |points: &[[f64; 2]]| points.iter().map(|&[x, y]| format!("{x};{y};{}\n", plane(x, y))).collect::<String>();
    let mut grid: Vec<_> = (0..120).map(|k| [105 + 10 * (k / 10), 295 - 10 * (k % 10)].map(f64::from)).collect();
    grid.remove(55);
    for gap in ["", "155;245;NaN\n", "155;245;-9999\n"] {
        assert_ground(&read(format!("x;y;z\n{}{gap}", table(&grid)), "a.csv", |_| ()).unwrap(), 120, SPAN, plane);
    }

    let mut scattered = vec![SPAN[0], SPAN[1], [105.0, 295.0], [215.0, 205.0]];
    scattered.extend(
        (1..40).map(f64::from).map(|k| [105.0 + 110.0 * (k * 0.7549).fract(), 205.0 + 90.0 * (k * 0.5698).fract()]),
    );
    let text = table(&scattered);
    assert_ground(&read(&text, "a.xyz", |_| ()).unwrap(), 43, SPAN, plane);
    assert_ground(&read(&text, "a.xyz", |o| o.cells = Some([4, 4])).unwrap(), 25, SPAN, plane);
    assert_refused(read(text + "105;205;7\n", "a.xyz", |_| ()), "two heights");
    assert_refused(read("0 0 1\nNaN 1 1\n2 0 1\n", "a.xyz", |_| ()), "line 2: x and y must be finite");
    assert_refused(read("0 0 1\n1 1 1\n2 2 1\n", "a.xyz", |_| ()), "do not span an area");
}

#[test]
fn slivers_along_the_hull_are_peeled_off() {
    let surface = read("0 0 0\n100 50 0\n50 25.01 9\n0 100 0\n", "a.xyz", |_| ()).unwrap();
    assert_eq!(surface.triangles().len(), 2);
}

/// The facets of `plane` over `SPAN`; and, for a solid, of its sides and its base.
fn facets(solid: bool) -> Vec<[[f64; 3]; 3]> {
    let top = [SPAN[0], [215.0, 205.0], SPAN[1], [105.0, 295.0]].map(|[x, y]| [x, y, plane(x, y)]);
    let base = top.map(|[x, y, _]| [x, y, 0.0]);
    let mut quads = vec![top];
    if solid {
        quads.extend((0..4).map(|i| [base[i], base[(i + 1) % 4], top[(i + 1) % 4], top[i]]).chain([base]));
    }
    quads.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).collect()
}

pub fn text_stl(solid: bool) -> String {
    let facet = |corners: [[f64; 3]; 3]| {
        let corners = corners.map(|[x, y, z]| format!("vertex {x} {y} {z}\n")).concat();
        format!("facet normal 0 0 1\nouter loop\n{corners}endloop\nendfacet\n")
    };
    format!("solid vertex\n{}endsolid\n", facets(solid).into_iter().map(facet).collect::<String>())
}

pub fn binary_stl(solid: bool) -> Vec<u8> {
    let mut bytes = format!("{:80}", "solid, says the header").into_bytes();
    bytes.extend((facets(solid).len() as u32).to_le_bytes());
    for facet in facets(solid) {
        bytes.extend([0; 12]);
        bytes.extend(facet.as_flattened().iter().flat_map(|&x| (x as f32).to_le_bytes()).chain([0; 2]));
    }
    bytes
}

#[test]
fn stl_files_give_their_top() {
    for solid in [false, true] {
        for bytes in [text_stl(solid).into_bytes(), binary_stl(solid)] {
            assert_ground(&read(&bytes, "a.stl", |_| ()).unwrap(), 4, SPAN, plane);
            assert_refused(read(&bytes[..bytes.len() - 30], "a.stl", |_| ()), "cut short");
        }
    }
}

#[test]
fn a_surface_mesh_is_a_terrain_and_a_volume_mesh_is_not() {
    let text = "# vtk DataFile Version 2.0\nground\nASCII\nDATASET POLYDATA\nPOINTS 4 float\n0 0 1 2 0 1 0 3 4 2 3 4\n\
        TRIANGLE_STRIPS 1 5\n4 0 1 2 3\n";
    assert_ground(&read(text, "a.vtk", |_| ()).unwrap(), 4, [[0.0; 2], [2.0, 3.0]], |_, y| 1.0 + y);
    assert_refused(read(fixture("gmsh41.msh"), "a.msh", |_| ()), "volume mesh");
}

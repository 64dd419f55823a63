//! `hrad-mesh`.

use hrad_mesh::{Array, BoxMesh, Draft, Label, Mesh, Quality, ReadOptions, Spread, Support, Surface, TerrainOptions};
use hrad_scenario::{Ground, MapUnits, MeshSource, Rectangle, Scenario};

use crate::assert_close;

pub fn mesh(scenario: &Scenario) -> Mesh {
    let made: Result<Mesh, hrad_mesh::Error> = match &scenario.mesh.source {
        MeshSource::File(path) => Mesh::read(path, &ReadOptions::default()),
        MeshSource::Box(block) => BoxMesh::new(block.min, block.max, block.cells).build(),
        MeshSource::Terrain(terrain) => match &terrain.ground {
            Ground::File { path, crop, cells, units, nodata } => {
                let mut options = TerrainOptions::default();
                options.crop = crop.map(|Rectangle { min, max }| (min, max));
                options.degrees = units.map(|units| match units {
                    MapUnits::Metres => false,
                    MapUnits::Degrees => true,
                });
                (options.cells, options.nodata, options.scale) = (*cells, *nodata, scenario.mesh.scale);
                Surface::read(path, &options)
            }
            Ground::Height { height, extent, cells } => {
                Surface::from_heights(extent.min, extent.max, *cells, |x, y| height.evaluate(&[x, y]))
            }
        }
        .and_then(|ground| ground.refine(terrain.refine)?.extrude(terrain.top, terrain.layers)),
    };
    made.unwrap()
}

pub fn check() {
    let corners = vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let mut draft = Draft::new(corners, vec![[0_u32, 1, 2, 3]]);
    draft.arrays.push(Array { name: "soot".into(), support: Support::Cells, values: vec![3.0] });
    let mut mesh = draft.check().unwrap().map_vertices(|point| point.map(|at| 2.0 * at)).unwrap();
    mesh.pick_wall("floor", |_, normal| normal[2] > 0.9).unwrap();
    mesh.pick_region("all", |_| true).unwrap();
    assert_close(mesh.volume(), 8.0 / 6.0, 1e-12);
    assert_eq!(mesh.array("soot").unwrap().at(&mesh, 0, [0.25; 4]), 3.0);
    assert_eq!((mesh.bounds(), mesh.face_owners()), (([0.0; 3], [2.0; 3]), vec![0_u32; 4]));
    assert!(mesh.neighbours[0].iter().all(|&next| next & Mesh::WALL != 0));
    let floor = mesh.wall_of.iter().position(|&wall| mesh.walls[wall as usize].matches("floor")).unwrap();
    assert_eq!((mesh.face_area(floor), mesh.face_normal(floor)), (2.0, [0.0, 0.0, 1.0]));
    assert_eq!(Label::named("floor"), Label { name: "floor".into(), number: None });
    let Quality { edge: Spread { min, mean, max }, .. } = mesh.quality();
    assert!(min == 2.0 && min < mean && mean < max);

    let block = BoxMesh::new([0.0; 3], [2.0; 3], [2; 3]).solid("cube", [0.0; 3], [1.0; 3]);
    assert_close(block.region("top", [0.0, 0.0, 1.0], [2.0; 3]).build().unwrap().volume(), 7.0, 1e-12);
    let grid = b"ncols 2\nnrows 2\nxllcenter 0\nyllcenter 0\ncellsize 1000\n0 0\n0 0\n";
    let ground = Surface::parse(grid, "flat.asc", &TerrainOptions::default()).unwrap();
    assert_eq!((ground.vertices().len(), ground.triangles().len()), (4, 2));
    assert!(Mesh::parse(b"no mesh", &ReadOptions::default()).is_err() && hrad_mesh::VERSION > 0_u32);
}

//! Bands share work, but not their numbers.

use hrad_mesh::BoxMesh;
use hrad_transport::{Band, Boundary, DEFAULT_TOLERANCE, Layout, Medium, Probe, Projector, Rows, Scene, Settings};
use rayon::ThreadPoolBuilder;

use crate::case::{Case, block};

const SETTINGS: Settings = Settings { tolerance: DEFAULT_TOLERANCE, reflections: None };

#[test]
fn bands_assembled_together_equal_bands_alone() {
    let mesh = BoxMesh::new([0.0; 3], [2.0, 1.0, 1.0], [12, 6, 6]).solid("step", [0.5, 0.0, 0.0], [1.0, 0.5, 0.5]);
    let case = Case::new(mesh.build().unwrap(), |_, [x, _, z]| 1.0 + x * z, &[("ymin", 1.0), ("ymax", 0.8)]);
    let (scene, levels) = (case.scene(DEFAULT_TOLERANCE), [0.0, 0.25, 1.0, 30.0]);
    for rows in [Rows::Vertices, Rows::Walls] {
        let panel = case.layout.panels(rows) / 2;
        let together = scene.assemble(rows, panel, &levels);
        assert!(together.len() == levels.len() && together[1] != together[2]);
        for (level, together) in levels.into_iter().zip(together) {
            assert!(scene.assemble(rows, panel, &[level]) == [together], "level {level}, {rows:?}");
        }
    }
}

#[test]
fn a_band_is_the_same_in_a_scene_of_many_media_as_in_its_own() {
    let extinctions: [fn([f64; 3]) -> f64; 9] = [
        |[_, _, z]| 0.5 * (-z).exp(),
        |[_, _, z]| 300.0 * (-9.0 * z).exp(),
        |[_, _, z]| 10.0 * (-2.0 * z).exp(),
        |_| 0.3,
        |[x, _, _]| 1.0 + x * x,
        |[_, _, z]| if z < 0.4 { 30.0 } else { 0.1 },
        |[x, _, z]| 1.0 + x * z,
        |[_, y, z]| 8.0 * (-3.0 * z * (1.0 + y)).exp(),
        |[x, _, z]| if x < 0.6 && z < 0.4 { 4.0 } else { 1.0 },
    ];
    let mesh = block([1.2, 1.0, 1.0], [6, 5, 5]);
    let layout = Layout::new(&mesh);
    let projector = Projector::of_volume(&mesh, layout.nodes()).keeping_fits();
    let media = extinctions.map(|field| Medium::projected(&mesh, layout.nodes(), &projector, &|at| field(at.point)));
    let mut bands: Vec<Band> = (0..media.len()).rev().map(|medium| Band::new(medium, 1.0)).collect();
    bands.extend([Band::new(1, 1e-3), Band::new(2, 2.0), Band::new(0, 0.0)]);
    let probes = [Probe { location: hrad_mesh::Locator::new(&mesh).locate([0.3, 0.4, 0.0]).unwrap() }];
    let one_thread = ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    // A column, which has a tail; and a lake, which folds paths across the layers.
    for mirrors in [[1.0, 1.0, 1.0, 1.0, 0.0, 0.0], [0.0, 0.0, 0.0, 0.0, 0.6, 0.0]] {
        let scene = Scene::of_media(&mesh, &layout, &media.each_ref(), Boundary::new(&mirrors), SETTINGS).unwrap();
        let panels = [Rows::Vertices, Rows::Walls].map(|rows| (rows, scene.assemble_bands(rows, 0, &bands)));
        let at_probes = scene.assemble_probe_bands(&probes, &bands);
        for (index, band) in bands.iter().enumerate() {
            let medium = Medium::new(&mesh, layout.nodes(), &|at| extinctions[band.medium](at.point));
            let own = Scene::new(&mesh, &layout, &medium, &mirrors, SETTINGS).unwrap();
            for (rows, panels) in &panels {
                let alone = one_thread.install(|| own.assemble(*rows, 0, &[band.level]));
                assert!(alone[0] == panels[index], "{band:?}, {rows:?}, {mirrors:?}");
            }
            assert!(own.assemble_probes(&probes, &[band.level])[0] == at_probes[index], "{band:?}, {mirrors:?}");
        }
    }
}

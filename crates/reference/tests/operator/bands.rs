//! Bands share work, but not their numbers.

use hrad_mesh::BoxMesh;
use hrad_reference::Tuned;
use hrad_transport::{
    Band, Boundary, DEFAULT_TOLERANCE, Emission, Layout, Medium, Probe, Projector, Rows, Scene, Settings, apply,
    statistics,
};
use rayon::ThreadPoolBuilder;

use crate::case::{Case, block};

const COLUMN: [f64; 6] = [1.0, 1.0, 1.0, 1.0, 0.0, 0.0];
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
    for (mirrors, summed) in [(COLUMN, false), (COLUMN, true), ([0.0, 0.0, 0.0, 0.0, 0.6, 0.0], false)] {
        let scene = Scene::of_media(&mesh, &layout, &media.each_ref(), Boundary::new(&mirrors), SETTINGS).unwrap();
        let scene = if summed { scene.summed() } else { scene };
        let panels = [Rows::Vertices, Rows::Walls].map(|rows| (rows, scene.assemble_bands(rows, 0, &bands)));
        let at_probes = scene.assemble_probe_bands(&probes, &bands);
        for (index, band) in bands.iter().enumerate() {
            let medium = Medium::new(&mesh, layout.nodes(), &|at| extinctions[band.medium](at.point));
            let own = Scene::new(&mesh, &layout, &medium, &mirrors, SETTINGS).unwrap();
            let own = if summed { own.summed() } else { own };
            for (rows, panels) in &panels {
                let alone = one_thread.install(|| own.assemble(*rows, 0, &[band.level]));
                assert!(alone[0] == panels[index], "{band:?}, {rows:?}, {mirrors:?}");
            }
            assert!(own.assemble_probes(&probes, &[band.level])[0] == at_probes[index], "{band:?}, {mirrors:?}");
        }
    }
}

#[test]
fn a_band_that_is_only_summed_has_the_same_heating_in_less_room() {
    let mesh = block([1.0; 3], [8, 8, 12]);
    let layout = Layout::new(&mesh);
    let nodes = layout.nodes();
    let black_body = |vertex: u32| (1.0 - 0.2 * mesh.vertices[vertex as usize][2]).powi(4);
    let ground = |node: &hrad_transport::WallNode| f64::from(node.wall == 4) * black_body(node.vertex);
    let (isotropic, cosine): (Vec<f64>, Vec<f64>) = nodes.wall.iter().map(|node| (ground(node), 0.0)).unzip();
    for [at_ground, height] in [[1.0, 0.5], [30.0, 0.2], [20.0, 2.0], [300.0, 0.3]] {
        let medium = Medium::new(&mesh, nodes, &|at| at_ground * (-at.point[2] / height).exp());
        let volume: Vec<f64> =
            nodes.volume.iter().zip(medium.at_nodes()).map(|(node, each)| each * black_body(node.vertex)).collect();
        let scene = || Scene::new(&mesh, &layout, &medium, &COLUMN, SETTINGS).unwrap();
        let [(heating, bytes), (summed, fewer)] = [scene(), scene().summed()].map(|scene| {
            let tuned = Tuned::assemble(&scene, &layout);
            let emission = Emission { volume: &volume, isotropic: &isotropic, cosine: &cosine };
            let found = apply(&layout, &tuned.panels(), &[emission], nodes.rows).remove(0);
            let heating = |node: usize| medium.at_nodes()[node] * found[nodes.volume[node].row as usize] - volume[node];
            ((0..volume.len()).map(heating).collect::<Vec<_>>(), statistics(&tuned.panels()).bytes)
        });
        let error: f64 = heating.iter().zip(&summed).map(|(right, found)| (found - right).abs()).sum();
        let error = error / heating.iter().map(|right| right.abs()).sum::<f64>();
        assert!(error < 0.01 && fewer < bytes, "{error}, and {fewer} for {bytes} bytes, at {at_ground}");
    }
}

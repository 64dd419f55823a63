//! The beam against closed forms, and its energy.

use hrad_mesh::{BoxMesh, Mesh, Period};
use hrad_sun::Boundary::{self, Continued, Mirror, Open, Periodic, Solid};
use hrad_sun::{Air, Scene, direction, merge, position};

const UP: [f64; 3] = [0.0, 0.0, 1.0];

/// A box whose four sides are alike, with `floor` below and the sky above. Any other wall is solid.
fn scene<'a>(
    (mesh, face_corners): (&'a Mesh, &'a [[u32; 3]]),
    [sides, floor]: [Boundary; 2],
    extinction: fn([f64; 3]) -> f64,
    levels: &[f64],
) -> Scene<'a> {
    let mut boundaries = vec![sides, sides, sides, sides, floor, Open];
    boundaries.resize(mesh.walls.len(), Solid);
    let periods: Vec<_> = [[0, 1], [2, 3]].map(|walls| Period::new(mesh, walls)).into_iter().flatten().collect();
    let at = |cell: usize, weights: [f64; 4]| {
        let corners = mesh.tetrahedra[cell].map(|vertex| mesh.vertices[vertex as usize]);
        extinction([0, 1, 2].map(|axis| (0..4).map(|k| weights[k] * corners[k][axis]).sum()))
    };
    Scene::new(mesh, (&mesh.tetrahedra, face_corners), (&boundaries, &periods), Air::default().with(mesh, at, levels))
}

fn vertex(mesh: &Mesh, point: [f64; 3]) -> u32 {
    mesh.vertices.iter().position(|at| (0..3).all(|axis| (at[axis] - point[axis]).abs() < 1e-9)).unwrap() as u32
}

/// Reda and Andreas, NREL/TP-560-34302, table A5.1: 17 October 2003 at 12:30:30, seven hours behind UTC.
#[test]
fn the_sun_is_where_nrels_example_has_it() {
    let [zenith, azimuth] = position(1_066_419_030.0, [-105.1786, 39.742_476]).unwrap();
    assert!((zenith - 50.111_62).abs() < 0.005 && (azimuth - 194.340_24).abs() < 0.001, "{zenith} {azimuth}");
}

#[test]
fn level_layers_dim_the_beam_alike_between_periodic_and_continued_sides() {
    let mesh = BoxMesh::new([0.0; 3], [1.0; 3], [3, 4, 5]).build().unwrap();
    for (sides, zenith) in
        [(Periodic, 0.0_f64), (Periodic, 45.0), (Periodic, 80.0), (Continued, 80.0), (Periodic, 89.9)]
    {
        let scene = scene((&mesh, &mesh.faces), [sides, Solid], |[_, _, z]| 2.0 * z, &[0.0, 0.01, 0.5]);
        let targets: Vec<_> = (0..mesh.vertices.len() as u32).map(|vertex| scene.at_vertex(vertex, [0.0; 3])).collect();
        let light = scene.beam(direction(zenith, 90.0)).flux(&targets);
        for (band, level) in [0.0, 0.01, 0.5].into_iter().enumerate() {
            for ([_, _, z], found) in mesh.vertices.iter().zip(light.band(band)) {
                let expected = (-level * (1.0 - z * z) / zenith.to_radians().cos()).exp();
                assert!((found - expected).abs() < 1e-4, "{sides:?} at {zenith}°, z = {z}: {found}, not {expected}");
            }
        }
    }
}

#[test]
fn a_shadow_wraps_around_and_a_mirror_adds_its_beam() {
    let mesh = BoxMesh::new([0.0; 3], [1.0; 3], [10, 4, 4])
        .solid("post", [0.1, 0.25, 0.0], [0.2, 0.75, 0.25])
        .build()
        .unwrap();
    let scene = scene((&mesh, &mesh.faces), [Periodic, Mirror(0.5)], |_| 0.0, &[1.0]);
    // The shadow runs west from the post for 0.35.
    let beam = scene.beam(direction(1.4_f64.atan().to_degrees(), 90.0));
    let floor = [0.0, 0.3, 0.7, 0.8, 1.0].map(|x| scene.at_vertex(vertex(&mesh, [x, 0.5, 0.0]), UP));
    assert_eq!(beam.landing(&floor).unshaded, [false, true, true, false, false]);
    let air = [0.2, 0.0].map(|x| scene.at_vertex(vertex(&mesh, [x, 0.5, 0.5]), [0.0; 3]));
    assert!(beam.flux(&air).band(0).iter().zip([1.0, 1.5]).all(|(found, expected)| (found - expected).abs() < 1e-9));
}

#[test]
fn what_enters_is_absorbed_or_arrives_in_cells_of_any_depth() {
    let mesh =
        BoxMesh::new([0.0; 3], [1.0; 3], [4, 4, 4]).solid("post", [0.25, 0.25, 0.0], [0.5, 0.75, 0.5]).build().unwrap();
    let levels = [0.0, 1.0, 1e4];
    // Each face has nodes of its own.
    let corners: Vec<[u32; 3]> = (0..mesh.faces.len() as u32).map(|face| [0, 1, 2].map(|k| 3 * face + k)).collect();
    for sides in [Periodic, Continued, Open, Mirror(1.0)] {
        let scene = scene((&mesh, &corners), [sides, Solid], |[x, _, z]| 0.2 + x * z, &levels);
        let means = scene.beam(direction(55.0, 200.0)).means(0, 1);
        let power = |values: Vec<f64>| -> f64 {
            let ends = |node: &usize| mesh.wall_of[node / 3] >= 4 || matches!(sides, Open | Continued);
            (0..values.len()).filter(ends).map(|node| values[node] * mesh.face_area(node / 3) / 3.0).sum()
        };
        for (band, level) in levels.into_iter().enumerate() {
            let (entering, arriving) = (power(means.entering.band(band)), power(means.arriving.band(band)));
            let absorbed: f64 =
                means.volume.band(band).iter().zip(scene.masses(band)).map(|(a, b)| level * a * b).sum();
            let found = format!("{sides:?} at level {level}: {absorbed} and {arriving} of {entering}");
            assert!(entering > 0.57 && ((absorbed + arriving) / entering - 1.0).abs() < 0.005, "{found}");
        }
    }
}

#[test]
fn merging_keeps_the_weight_and_every_direction_near_its_own() {
    let beams: Vec<_> = (0..900).map(|k| (direction(f64::from(k / 30) + 40.0, f64::from(k % 30)), 1.0)).collect();
    let merged = merge(&beams, 100);
    assert_eq!((merged.len(), merged.iter().map(|each| each.weight).sum()), (100, 900.0));
    for each in &merged {
        let cosine = |member: usize| (0..3).map(|axis| beams[member].0[axis] * each.toward[axis]).sum::<f64>();
        assert!(each.members.iter().all(|&member| cosine(member) > 3.5_f64.to_radians().cos()));
    }
}

#[test]
fn a_smooth_trough_has_its_focus_where_a_parabola_does() {
    // Its focal line is at z = 0.5, in the lid.
    let trough = |[x, y, z]: [f64; 3]| [x, y, 0.5 * z + 0.5 * x * x * (1.0 - z)];
    let mesh =
        BoxMesh::new([-0.8, 0.0, 0.0], [0.8, 0.2, 1.0], [16, 2, 4]).build().unwrap().map_vertices(trough).unwrap();
    let scene = scene((&mesh, &mesh.faces), [Solid, Boundary::Mirror(0.5)], |_| 0.0, &[1.0]).rounding(|_| true);
    let (beam, down) = (scene.beam([0.0, 0.0, 1.0]), [0.0, 0.0, -1.0]);
    let lid = [0.0, 0.1].map(|x| scene.at_vertex(vertex(&mesh, [x, 0.1, 0.5]), down));
    let ([focus, beside], hat) = (beam.landing(&lid).arriving.band(0).try_into().unwrap(), 0.1);
    // The two outermost faces have one-sided normals, so an eighth of the light falls beside the focus.
    let [focus, all] = [focus, focus + 2.0 * beside].map(|light| light * hat / (0.5 * 1.6));
    assert!(focus > 0.85 && (all - 1.0).abs() < 0.03, "{focus} of {all}");
    // A quarter of the way to the focus, the mirror's light has narrowed by a quarter.
    let flux = beam.flux(&[scene.at_vertex(vertex(&mesh, [0.0, 0.1, 0.125]), [0.0; 3])]).band(0)[0];
    assert!((flux / (1.0 + 0.5 / 0.75) - 1.0).abs() < 0.05, "{flux}");
}

#[test]
fn a_mirror_that_varies_reflects_by_its_own_share_where_the_beam_meets_it() {
    let mesh = BoxMesh::new([0.0; 3], [1.0; 3], [4; 3]).build().unwrap();
    let shares: Vec<f64> = mesh.vertices.iter().map(|[x, _, _]| *x).collect();
    let scene = scene((&mesh, &mesh.faces), [Solid, Boundary::Mirror(0.5)], |_| 0.0, &[1.0]).varying(&shares);
    let beam = scene.beam([0.0, 0.0, 1.0]);
    for x in [0.25, 0.75] {
        let at = vertex(&mesh, [x, 0.5, 0.5]);
        let (point, mean) =
            (beam.flux(&[scene.at_vertex(at, [0.0; 3])]).band(0)[0], beam.means(0, 1).volume.band(0)[at as usize]);
        assert!((point - 1.0 - x).abs() < 1e-4 && (mean - 1.0 - x).abs() < 0.01, "{point} and {mean} at {x}");
    }
}

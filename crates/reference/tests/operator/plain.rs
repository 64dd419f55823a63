//! The paper's method, in a convex box where it needs no shadows.

use hrad_reference::{Errors, Law, Plain, PlainSettings};
use hrad_transport::DEFAULT_TOLERANCE;

use crate::case::{Case, SOURCES, block, errors};

fn air([_, _, z]: [f64; 3]) -> f64 {
    0.8 - 0.4 * z
}

fn case(cells: [usize; 3]) -> Case {
    Case::new(block(cells.map(|cells| cells as f64 / 6.0), cells), |_, point| air(point), &[])
}

fn assemble(case: &Case, settings: PlainSettings) -> Plain {
    let walls: Vec<usize> = (0..case.mesh.walls.len()).collect();
    Plain::assemble(&case.mesh, case.layout.nodes(), &air, &walls, settings)
}

#[test]
fn the_tuned_operator_and_rays_agree_with_it() {
    let case = case([6; 3]);
    let [isotropic, cosine] = [Law::Isotropic, Law::Cosine]
        .map(|law| assemble(&case, PlainSettings { law, tolerance: None, ..Default::default() }));
    let (cold, dark) = (vec![0.0; case.source.len()], vec![0.0; case.wall.len()]);
    let plain = [
        isotropic.mean_intensity(&case.source, &dark),
        isotropic.mean_intensity(&cold, &case.wall),
        cosine.mean_intensity(&cold, &case.wall),
    ];
    let (tuned, against_rays) = (case.tuned(DEFAULT_TOLERANCE), errors(&plain, &case.traced()));
    for (source, name) in SOURCES.iter().enumerate() {
        let errors = Errors::of(tuned[source].iter().copied().zip(plain[source].iter().copied()));
        // Fourteen points miss a few percent of the singular volume integral in the cells around a vertex.
        let largest = if *name == "volume" { 0.08 } else { 0.04 };
        assert!(errors.max < largest, "{name} source, tuned: {errors:?}");
        assert!(against_rays[source].max < largest, "{name} source, rays: {:?}", against_rays[source]);
    }
}

#[test]
fn compression_and_sampling_keep_its_product() {
    let case = case([30, 3, 3]);
    let dense = assemble(&case, PlainSettings { tolerance: None, ..Default::default() });
    let compressed = assemble(&case, PlainSettings::default());
    let sampled = assemble(&case, PlainSettings { every: 4, ..Default::default() });
    let [exact, whole, part] = [&dense, &compressed, &sampled].map(|it| it.mean_intensity(&case.source, &case.wall));
    let [full, bytes, estimate] = [&dense, &compressed, &sampled].map(|it| it.costs()[0].bytes);

    let errors = Errors::of(whole.iter().copied().zip(exact));
    assert!(errors.max < 0.01, "{errors:?}");
    assert!(bytes < 0.7 * full, "{bytes} of {full} bytes");
    assert!(sampled.rows().len() < whole.len() / 3);
    assert!(sampled.rows().iter().all(|&row| part[row] == whole[row]));
    assert!((estimate / bytes - 1.0).abs() < 0.1, "{estimate} for {bytes} bytes");
}

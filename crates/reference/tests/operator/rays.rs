//! The rays themselves, against closed forms, since all else is measured against them.

use std::f64::consts::PI;

use hrad_reference::{Source, Tracer};

use crate::case::block;

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 2e-3, "{found} is not {expected}");
}

#[test]
fn rays_between_mirrors_give_the_exponential_integrals_of_a_slab() {
    let mesh = block([1.0; 3], [2; 3]);
    let mirrors: Vec<f64> = mesh.walls.iter().map(|wall| f64::from(!wall.name.starts_with('z'))).collect();
    let tracer = Tracer::new(&mesh, &|_, _| 1.0, &mirrors);
    let floor = |_, [_, _, z]: [f64; 3]| f64::from(z < 1e-9);
    let sources = [
        Source { volume: &|_, _| 1.0, ..Source::DARK },
        Source { isotropic: &floor, ..Source::DARK },
        Source { cosine: &floor, ..Source::DARK },
    ];
    let (top, [e2, e3, e4]) = ([0.3, 0.4, 1.0], [0.148_495_507, 0.109_691_967, 0.086_062_491]);
    let intensity = tracer.mean_intensity(top, &sources, 2000).unwrap();
    let irradiation = tracer.irradiation(top, [0.0, 0.0, -1.0], &sources, 2000).unwrap();
    for (found, expected) in intensity.into_iter().zip([1.0 - e2, e2, e3]) {
        assert_close(found, 0.5 * expected);
    }
    for (found, expected) in irradiation.into_iter().zip([0.5 - e3, e3, e4]) {
        assert_close(found, 2.0 * PI * expected);
    }
}

#[test]
fn rays_see_a_source_where_nothing_absorbs() {
    let mesh = block([1.0; 3], [2; 3]);
    let tracer = Tracer::new(&mesh, &|_, _| 0.0, &[0.0; 6]);
    let found = tracer.mean_intensity([0.5; 3], &[Source { volume: &|_, _| 1.0, ..Source::DARK }], 2000).unwrap();
    // The mean distance to a face is (3/4π) ∬ dx dy / (1 + x² + y²) over [-1, 1]².
    let inner = |x: f64| 2.0 * x.hypot(1.0).recip().atan() / x.hypot(1.0);
    let integral: f64 = (0..1000).map(|step| 2e-3 * inner((f64::from(step) + 0.5) * 1e-3)).sum();
    assert_close(found[0], 0.75 / PI * integral);
}

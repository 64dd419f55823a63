//! Right values that owe nothing to the programs: closed forms, rays and random walks; and how fields are held to them.

use std::f64::consts::{PI, TAU};

use hrad_mesh::Mesh;
use hrad_reference::{Field, Source, Tracer, spread};
use hrad_spectrum::planck::STEFAN_BOLTZMANN;

use crate::grid::Grid;
use crate::random::Random;
use crate::shapes::corner_view_factor;
use crate::support::Sandbox;

/// The vertices at which a field is compared with rays, and the rays from each.
const SAMPLES: usize = 30;
const RAYS: usize = 8000;
/// A vertex that is off by more than this gets [`MORE_RAYS`], so that noise fails no test.
const SUSPECT: f64 = 0.02;
const MORE_RAYS: usize = 100_000;

pub fn black_body(temperature: f64) -> f64 {
    STEFAN_BOLTZMANN * temperature.powi(4)
}

pub fn distance(from: [f64; 3], to: [f64; 3]) -> f64 {
    (0..3).map(|k| (from[k] - to[k]).powi(2)).sum::<f64>().sqrt()
}

/// Asserts that each value is within `relative` of the right one, plus `floor` times the largest right value.
#[track_caller]
pub fn assert_field(values: &[([f64; 3], f64)], right: impl Fn([f64; 3]) -> f64, relative: f64, floor: f64) {
    let right: Vec<f64> = values.iter().map(|&(point, _)| right(point)).collect();
    let largest = right.iter().fold(0.0, |largest, value| value.abs().max(largest));
    let shares = values.iter().zip(&right).map(|(&(point, found), &right)| {
        let error = (found - right).abs();
        (if error == 0.0 { 0.0 } else { error / (relative * right.abs() + floor * largest) }, point, found, right)
    });
    let shares: Vec<_> = shares.collect();
    let (share, point, found, right) = shares.iter().max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).expect("no values");
    let outside = shares.iter().filter(|entry| entry.0 > 1.0).count();
    let text = format!("at {point:.5?} it is {found:.5e}, not {right:.5e}: {share:.2} of the tolerance");
    println!("{text}");
    assert!(*share <= 1.0, "{outside} of {} values are off; {text}", values.len());
}

/// Asserts that J at some of the vertices that `wanted` picks is what rays find in the same mesh, without mirrors:
/// within 3%, plus 0.3% of the brightest.
#[track_caller]
pub fn assert_traced(sandbox: &Sandbox, out: &str, extinction: Field, source: Source, wanted: fn([f64; 3]) -> bool) {
    let mesh = Mesh::read(&sandbox.path(&format!("{out}/volume.vtu")), &Default::default()).unwrap();
    let mirrors = vec![0.0; mesh.walls.len()];
    let tracer = Tracer::new(&mesh, extinction, &mirrors);
    let mut values = Grid::volume(sandbox, out).values("J");
    values.retain(|&(point, _)| wanted(point));
    let sample: Vec<_> = spread(SAMPLES, values.len()).map(|index| values[index]).collect();
    let right = |point| {
        let (_, found) = sample.iter().find(|(other, _)| *other == point).unwrap();
        let trace = |rays| tracer.mean_intensity(point, &[source], rays).unwrap()[0];
        Some(trace(RAYS)).filter(|right| (found - right).abs() <= SUSPECT * right).unwrap_or_else(|| trace(MORE_RAYS))
    };
    assert_field(&sample, right, 0.03, 0.003);
}

/// Sums over a rectangle's corners a function that is odd in each of two offsets, which are taken over the distance.
fn over_corners(rectangle: [[f64; 2]; 2], [x, y, height]: [f64; 3], corner: fn(f64, f64) -> f64) -> f64 {
    let at = |i: usize, j: usize| corner((rectangle[i][0] - x) / height.abs(), (rectangle[j][1] - y) / height.abs());
    at(1, 1) - at(0, 1) - at(1, 0) + at(0, 0)
}

/// The share of all directions from a point that meet a rectangle in the plane z = 0, given by two opposite corners.
pub fn share_of_sky(rectangle: [[f64; 2]; 2], point: [f64; 3]) -> f64 {
    over_corners(rectangle, point, |a, b| (a * b / (1.0 + a * a + b * b).sqrt()).atan() / (4.0 * PI))
}

/// The view factor to such a rectangle from a surface that is parallel to it.
pub fn view_factor(rectangle: [[f64; 2]; 2], point: [f64; 3]) -> f64 {
    over_corners(rectangle, point, corner_view_factor)
}

/// The exponential integral E₂(x) = ∫ exp(-x/μ) dμ over [0, 1].
pub fn exponential_integral(depth: f64) -> f64 {
    (0..4000).map(|step| (-depth * 4000.0 / (f64::from(step) + 0.5)).exp() / 4000.0).sum()
}

/// The share of diffuse light that gets from x = 0 to the far end of an empty box whose other walls give back
/// diffusely all that they receive. The standard error is below 1% for a share above 3%.
pub fn transmittance(size: [f64; 3]) -> f64 {
    const WALKS: usize = 400_000;
    let mut random = Random::new(1);
    let passes = |_: &usize| {
        let (mut point, mut axis) = ([0.0, random.within(0.0, size[1]), random.within(0.0, size[2])], 0);
        loop {
            // Lambert's law: the squared sine is uniform.
            let (square, (sin, cos)) = (random.within(0.0, 1.0), random.within(0.0, TAU).sin_cos());
            let mut direction = [0.0; 3];
            direction[axis] = (1.0 - square).sqrt() * if point[axis] < 0.5 * size[axis] { 1.0 } else { -1.0 };
            (direction[(axis + 1) % 3], direction[(axis + 2) % 3]) = (square.sqrt() * cos, square.sqrt() * sin);
            let reach = [0, 1, 2].map(|k| (if direction[k] > 0.0 { size[k] } else { 0.0 } - point[k]) / direction[k]);
            axis = (0..3).min_by(|&a, &b| reach[a].total_cmp(&reach[b])).unwrap();
            point = [0, 1, 2].map(|k| point[k] + reach[axis] * direction[k]);
            if axis == 0 {
                return direction[0] > 0.0;
            }
        }
    };
    (0..WALKS).filter(passes).count() as f64 / WALKS as f64
}

/// The shares of diffuse light that a slab of this optical depth and albedo reflects and transmits.
pub fn slab_shares(depth: f64, albedo: f64) -> [f64; 2] {
    const WALKS: usize = 400_000;
    let (mut random, mut shares) = (Random::new(2), [0.0; 2]);
    for _ in 0..WALKS {
        let (mut height, mut cosine, mut weight) = (0.0, random.within(0.0, 1.0).sqrt(), 1.0 / WALKS as f64);
        loop {
            height -= cosine * random.within(0.0, 1.0).ln();
            if !(0.0..=depth).contains(&height) {
                shares[usize::from(height > depth)] += weight;
                break;
            }
            (cosine, weight) = (random.within(-1.0, 1.0), weight * albedo);
        }
    }
    shares
}

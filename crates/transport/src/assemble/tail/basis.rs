//! The functions in which a cluster of rows shares its rays.

use std::ops::Range;

use crate::assemble::Job;
use crate::geometry::Point;

/// Functions of the rows that are orthonormal over the samples: 1, the place, its square along the pole, and the
/// normal. One that the samples do not pin down is left out.
pub(super) fn basis(job: &Job, axes: [Point; 3], rows: Range<usize>, samples: &[usize]) -> Vec<Vec<f32>> {
    let ends: Vec<_> = job.targets.list[rows.clone()].iter().map(|target| target.end).collect();
    let centre = ends.iter().map(|end| end.point).sum::<Point>() / ends.len() as f32;
    let radius = ends.iter().map(|end| (end.point - centre).norm()).fold(f32::MIN_POSITIVE, f32::max);
    let [u, v, w] = axes.map(|axis| axis / radius);
    let values = |end: &crate::simd::End| {
        let (place, normal) = (end.point - centre, end.normal);
        [1.0, place.dot(&w), place.dot(&u), place.dot(&v), place.dot(&w).powi(2), normal.x, normal.y, normal.z]
    };
    let values: Vec<[f32; 8]> = ends.iter().map(values).collect();
    let sampled = |a: &[f32], b: &[f32]| {
        samples.iter().map(|row| a[row - rows.start] * b[row - rows.start]).sum::<f32>() / samples.len() as f32
    };
    let mut basis: Vec<Vec<f32>> = Vec::new();
    for index in 0..8.min(samples.len()) {
        let mut function: Vec<f32> = values.iter().map(|values| values[index]).collect();
        for earlier in &basis {
            let along = sampled(&function, earlier);
            function.iter_mut().zip(earlier).for_each(|(value, earlier)| *value -= along * earlier);
        }
        let (seen, overall) = (
            sampled(&function, &function),
            function.iter().map(|value| value * value).sum::<f32>() / function.len() as f32,
        );
        if seen > 1e-4 && seen > 0.3 * overall {
            basis.push(function.iter().map(|value| value / seen.sqrt()).collect());
        }
    }
    basis
}

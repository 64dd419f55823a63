//! What is left of the extinction after its pieces and its profile, such as a cloud: a grid of voxels, sampled.

use fearless_simd::{f32x16, i32x16, prelude::*};
use rayon::prelude::*;

use super::Sampled;
use super::profile::Profile;
use crate::geometry::{Exact, gradients};
use crate::simd::{Wide, splat};

const MAX_VOXELS: f64 = 8e6;
const SAMPLES_PER_FEATURE: f32 = 1.5;
const MAX_SAMPLES: f32 = 96.0;
/// Steps of the value in a voxel's word, on each side of zero, and of each slope.
const VALUE_STEPS: f32 = 8191.0;
const SLOPE_STEPS: f32 = 31.0;

/// A linear function in each voxel, packed in one word so that a sample costs one load: 14 bits of value above
/// three slopes of 6 bits. The grid covers only the box in which it is not zero.
pub(super) struct Grid {
    corner: [f32; 3],
    per_length: [f32; 3],
    counts: [usize; 3],
    words: Vec<i32>,
    value_unit: f32,
    slope_units: [f32; 3],
    /// Samples that a segment needs for each voxel that it advances along each axis.
    rates: [f32; 3],
}

impl Grid {
    /// `None` if the profile leaves nothing.
    pub(super) fn new(sampled: &Sampled, profile: &Profile) -> Option<Self> {
        let extent = |cell: usize| {
            sampled
                .corners(cell)
                .iter()
                .fold([Exact::repeat(f64::MAX), Exact::repeat(f64::MIN)], |[a, b], p| [a.inf(p), b.sup(p)])
        };
        let differs = |&cell: &usize| {
            sampled.samples(cell).iter().any(|(point, value)| (value - profile.at(point)).abs() > 2e-3 * value.abs())
        };
        let cells: Vec<usize> = (0..sampled.values.len()).into_par_iter().filter(differs).collect();
        let [min, max] = cells.iter().map(|&cell| extent(cell)).reduce(|[a, b], [c, d]| [a.inf(&c), b.sup(&d)])?;
        let logarithms =
            cells.iter().map(|&cell| extent(cell)).map(|[low, high]| (high - low).map(f64::ln)).sum::<Exact>();
        let counts = (max - min).component_div(&(logarithms / cells.len() as f64).map(f64::exp));
        let counts =
            (counts * (MAX_VOXELS / counts.product()).cbrt().min(1.0)).map(|count| (count.round() as usize).max(1));
        let per_length = counts.cast::<f64>().component_div(&(max - min));

        // Eight points in each voxel. Those in no tetrahedron stay NaN.
        let points_in = |cell: usize| {
            let corners = sampled.corners(cell);
            let slopes = gradients(corners);
            let [low, high] = extent(cell).map(|end| (end - min).component_mul(&per_length) * 2.0);
            let range = move |k: usize| {
                (low[k] + 0.49).max(0.0) as usize..((high[k] + 0.51).max(0.0) as usize).min(2 * counts[k])
            };
            let places = range(2).flat_map(move |z| range(1).flat_map(move |y| range(0).map(move |x| [x, y, z])));
            places.filter_map(move |[x, y, z]| {
                let point =
                    min + Exact::new(x as f64, y as f64, z as f64).add_scalar(0.5).component_div(&per_length) / 2.0;
                let weights: [f64; 4] =
                    std::array::from_fn(|k| f64::from(k == 0) + slopes[k].dot(&(point - corners[0])));
                weights.iter().all(|&weight| weight > -1e-9).then(|| {
                    let value = sampled.at(cell, weights.map(|weight| 0.25 + (weight - 0.25) * (1.0 - 1e-6)))
                        - profile.at(&point);
                    (
                        8 * (x / 2 + counts[0] * (y / 2 + counts[1] * (z / 2))) + x % 2 + 2 * (y % 2) + 4 * (z % 2),
                        value as f32,
                    )
                })
            })
        };
        let mut points = vec![f32::NAN; 8 * counts.product()];
        for first in (0..sampled.values.len()).step_by(1 << 18) {
            let batch = first..sampled.values.len().min(first + (1 << 18));
            let found: Vec<(usize, f32)> = batch.into_par_iter().flat_map_iter(points_in).collect();
            found.into_iter().for_each(|(place, value)| points[place] = value);
        }
        let voxels: Vec<[f32; 4]> = points.as_chunks().0.iter().map(linear_fit).collect();

        let largest = |k: usize| voxels.iter().fold(f32::MIN_POSITIVE, |largest, voxel| voxel[k].abs().max(largest));
        let (value_unit, slope_units) = (largest(3) / VALUE_STEPS, [0, 1, 2].map(|k| largest(k) / SLOPE_STEPS));
        let pack = |voxel: &[f32; 4]| {
            let word = ((voxel[3] / value_unit).round() as i32) << 18;
            (0..3).fold(word, |word, k| word | ((voxel[k] / slope_units[k]).round() as i32 & 63) << (6 * k))
        };
        // A feature is about as many voxels long as the values are larger than the steps between them.
        let energy: f64 = voxels.iter().map(|voxel| f64::from(voxel[3]).powi(2)).sum();
        let rate = |stride: usize, count: usize| {
            let steps = (0..voxels.len())
                .filter(|index| !(index / stride).is_multiple_of(count))
                .map(|index| voxels[index][3] - voxels[index - stride][3]);
            let roughness = (steps.map(|step| f64::from(step).powi(2)).sum::<f64>() / energy.max(1e-300)).sqrt() as f32;
            (SAMPLES_PER_FEATURE * roughness).max(3.0 / count as f32).min(1.5)
        };
        Some(Self {
            corner: min.cast().into(),
            per_length: per_length.cast().into(),
            counts: counts.into(),
            words: voxels.iter().map(pack).collect(),
            value_unit,
            slope_units,
            rates: [rate(1, counts[0]), rate(counts[0], counts[1]), rate(counts[0] * counts[1], counts[2])],
        })
    }

    /// The midpoint rule on the part of each segment that is inside the grid.
    #[inline(always)]
    pub(super) fn mean<S: Simd>(&self, simd: S, mut start: Wide<S>, mut step: Wide<S>) -> f32x16<S> {
        let (mut enter, mut leave, mut wanted) = (splat(simd, 0.0), splat(simd, 1.0), splat(simd, 0.0));
        for k in 0..3 {
            start.0[k] = (start.0[k] - self.corner[k]) * self.per_length[k];
            step.0[k] *= self.per_length[k];
            // Points on the domain's boundary are inside, whatever the rounding.
            let inverse = step.0[k].abs().max(1e-20).copysign(step.0[k]).recip();
            let (low, high) =
                ((-start.0[k] - 0.005) * inverse, (-start.0[k] + (self.counts[k] as f32 + 0.005)) * inverse);
            (enter, leave) = (enter.max(low.min(high)), leave.min(low.max(high)));
            wanted = (step.0[k] * self.rates[k]).mul_add(step.0[k] * self.rates[k], wanted);
        }
        let enter = enter.min(1.0);
        let inside = (leave - enter).max(0.0);
        // Not a whole number: the last step is a short one, so that the result is continuous in both ends.
        let steps = (wanted.sqrt() * inside).max(1.0).min(MAX_SAMPLES);
        let samples = inside.simd_gt(0.0).select(steps, inside).reduce_max().ceil();
        let stride = inside / steps;
        let mut sum = splat(simd, 0.0);
        for sample in 0..samples as usize {
            let share = (steps - sample as f32).max(0.0).min(1.0);
            let point = start.advance(step, stride.mul_add(share.mul_add(0.5, steps.min(sample as f32)), enter));
            let (mut index, mut offsets) = (splat(simd, 0.0), point);
            for k in [2, 1, 0] {
                let voxel = point.0[k].floor().max(0.0).min((self.counts[k] - 1) as f32);
                offsets.0[k] = point.0[k] - voxel - 0.5;
                index = index.mul_add(self.counts[k] as f32, voxel);
            }
            let mut words = *index.to_int::<i32x16<S>>();
            for word in &mut words {
                *word = self.words[(*word as usize).min(self.words.len() - 1)];
            }
            let words = i32x16::load_array(simd, words);
            let mut value = (words >> 18).to_float::<f32x16<S>>() * self.value_unit;
            for k in 0..3 {
                let slope: f32x16<S> = ((words << (26 - 6 * k as u32)) >> 26).to_float();
                value = (slope * self.slope_units[k]).mul_add(offsets.0[k], value);
            }
            sum = value.mul_add(share, sum);
        }
        sum * stride
    }
}

/// The slopes and the mean of a voxel's eight points.
fn linear_fit(points: &[f32; 8]) -> [f32; 4] {
    let mean = |pick: &dyn Fn(usize) -> bool| {
        let known = (0..8).filter(|&index| pick(index) && !points[index].is_nan());
        let (sum, count) = known.fold((0.0, 0.0), |(sum, count), index| (sum + points[index], count + 1.0));
        sum / count
    };
    let slope = |bit: usize| 2.0 * (mean(&|index| index & bit != 0) - mean(&|index| index & bit == 0));
    [slope(1), slope(2), slope(4), mean(&|_| true)].map(|value| if value.is_nan() { 0.0 } else { value })
}

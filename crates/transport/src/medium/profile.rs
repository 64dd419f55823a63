//! The part of the extinction that varies along one direction only, whose mean along a segment is exact.

use fearless_simd::{f32x16, i32x16, prelude::*};
use nalgebra::{Matrix4, Vector4};
use rayon::prelude::*;

use super::{Sampled, Strata};
use crate::geometry::{Exact, Point};
use crate::simd::{Ends, Packet, Wide, load};

const BINS: usize = 4096;
/// How closely a profile must match the samples, relative to each, to stand for them.
const MATCH: f64 = 2e-4;

pub(super) enum Profile {
    Linear {
        at_origin: f32,
        gradient: [f32; 3],
    },
    /// Constant in thin layers across an axis. Each holds the integral up to it, in layers, and its value. That starts
    /// at the clearest layer, where differences need its digits most.
    Layers {
        axis: usize,
        bottom: f32,
        per_length: f32,
        layers: Vec<[f32; 2]>,
        /// The integrals before they were rounded.
        integrals: Vec<f64>,
    },
}

impl Profile {
    /// The best profile, and whether it is all there is to the field.
    pub(super) fn fit(sampled: &Sampled) -> (Self, bool) {
        if let Some(linear) = linear(sampled) {
            return (linear, true);
        }
        let mut best = layers(sampled, 2);
        for axis in [0, 1] {
            if best.1 > 0 {
                best = std::cmp::min_by_key(best, layers(sampled, axis), |(_, misfits)| *misfits);
            }
        }
        (best.0, best.1 == 0)
    }

    pub(super) fn is_uniform(&self) -> bool {
        matches!(self, Self::Linear { gradient: [0.0, 0.0, 0.0], .. })
    }

    pub(super) fn symmetric(&self, normal: &Point) -> bool {
        match self {
            Self::Linear { gradient, .. } => {
                normal.dot(&Point::from(*gradient)).abs() <= 1e-5 * Point::from(*gradient).norm()
            }
            Self::Layers { axis, .. } => normal[*axis].abs() <= 1e-5,
        }
    }

    pub(super) fn at(&self, point: &Exact) -> f64 {
        match self {
            Self::Linear { at_origin, gradient } => f64::from(*at_origin) + point.dot(&Point::from(*gradient).cast()),
            Self::Layers { axis, bottom, per_length, layers, .. } => {
                f64::from(layers[(((point[*axis] as f32 - bottom) * per_length) as usize).min(BINS - 1)][1])
            }
        }
    }

    /// `None` unless it has layers.
    pub(super) fn strata(&self, ends: &Ends) -> Option<Vec<Strata>> {
        let Self::Layers { axis, bottom, per_length, layers, integrals } = self else { return None };
        let of_packet = |packet: &Packet| {
            let mut strata = Strata::default();
            for (lane, along) in packet.point[*axis].into_iter().enumerate() {
                let height = ((along - bottom) * per_length).clamp(0.0, BINS as f32);
                let layer = (height as usize).min(BINS - 1);
                let integral = integrals[layer] + f64::from(height - layer as f32) * f64::from(layers[layer][1]);
                // A level path within a jump's two layers has some of each.
                let around = [height - 0.5, height + 0.5].map(|height| layers[(height as usize).min(BINS - 1)][1]);
                let value = around[0] + (around[1] - around[0]) * (height + 0.5).fract();
                let numbers = [height, value, integral as f32, (integral - f64::from(integral as f32)) as f32];
                (0..4).for_each(|k| strata.0[k][lane] = numbers[k]);
            }
            strata
        };
        Some(ends.0.iter().map(of_packet).collect())
    }

    #[inline(always)]
    pub(super) fn mean<S: Simd>(&self, simd: S, start: Wide<S>, step: Wide<S>) -> f32x16<S> {
        match self {
            Self::Linear { at_origin, gradient } => {
                step.along(*gradient, 0.0).mul_add(0.5, start.along(*gradient, *at_origin))
            }
            Self::Layers { axis, bottom, per_length, layers, .. } => {
                // A level segment is tilted by two layers, so that the difference keeps its digits.
                let middle = (step.0[*axis].mul_add(0.5, start.0[*axis]) - *bottom) * *per_length;
                let middle = middle.max(0.0).min(BINS as f32);
                let half = (step.0[*axis].abs() * (0.5 * per_length)).max(1.0);
                let (low, high) = ((middle - half).max(0.0), (middle + half).min(BINS as f32));
                (integral(simd, layers, high) - integral(simd, layers, low)) / (high - low)
            }
        }
    }
}

#[inline(always)]
fn integral<S: Simd>(simd: S, layers: &[[f32; 2]], height: f32x16<S>) -> f32x16<S> {
    let layers = &layers[..BINS];
    let layer = height.floor().min((BINS - 1) as f32);
    let index = *layer.to_int::<i32x16<S>>();
    let (mut below, mut value) = ([0.0; 16], [0.0; 16]);
    for lane in 0..16 {
        [below[lane], value[lane]] = layers[index[lane] as usize % BINS];
    }
    (height - layer).mul_add(load(simd, &value), load(simd, &below))
}

fn largest(sampled: &Sampled) -> f64 {
    sampled.values.as_flattened().iter().fold(0.0, |largest, value| value.abs().max(largest))
}

fn linear(sampled: &Sampled) -> Option<Profile> {
    let (first, floor) = (sampled.values[0][0], 1e-7 * largest(sampled));
    let fits = |profile: &Profile| {
        let close = |(point, value): &(Exact, f64)| (profile.at(point) - value).abs() <= MATCH * value.abs() + floor;
        (0..sampled.values.len()).into_par_iter().all(|cell| sampled.samples(cell).iter().all(close))
    };
    let uniform = Profile::Linear { at_origin: first as f32, gradient: [0.0; 3] };
    if fits(&uniform) {
        return Some(uniform);
    }
    let (mut normal, mut moment) = (Matrix4::zeros(), Vector4::zeros());
    for (point, value) in
        (0..sampled.values.len()).step_by(sampled.values.len() / 1000 + 1).flat_map(|cell| sampled.samples(cell))
    {
        let basis = point.push(1.0);
        normal += basis * basis.transpose();
        moment += basis * value;
    }
    let fit = (normal.try_inverse()? * moment).cast::<f32>();
    Some(Profile::Linear { at_origin: fit.w, gradient: fit.xyz().into() }).filter(fits)
}

/// The layers across an axis, and how many of them the field is not constant in. Those are bridged.
fn layers(sampled: &Sampled, axis: usize) -> (Profile, usize) {
    let (bottom, top) =
        sampled.vertices.iter().fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v[axis]), high.max(v[axis])));
    let place = |point: &Exact| (point[axis] - bottom) / (top - bottom) * BINS as f64;
    // The layers whose middles lie within a tetrahedron.
    let span = |cell: usize| {
        let heights = sampled.corners(cell).map(|corner| place(&corner));
        let [low, high] = [f64::min, f64::max].map(|pick| heights.into_iter().reduce(pick).unwrap_or(0.0));
        (heights, (low + 0.5001) as usize..((high + 0.4999) as usize).min(BINS))
    };

    let mut values = vec![f64::NAN; BINS];
    let mut unfilled: Vec<usize> = (0..=BINS).collect();
    for cell in 0..sampled.values.len() {
        let (heights, bins) = span(cell);
        let mut bin = bins.start;
        while bin < bins.end {
            if unfilled[bin] == bin {
                // On the line from the centroid to the highest or the lowest corner.
                let centre = heights.iter().sum::<f64>() / 4.0;
                let rise = bin as f64 + 0.5 - centre;
                let corner = (0..4).max_by(|&a, &b| (heights[a] * rise).total_cmp(&(heights[b] * rise))).unwrap_or(0);
                let along = if rise == 0.0 { 0.0 } else { rise / (heights[corner] - centre) };
                values[bin] =
                    sampled.at(cell, std::array::from_fn(|k| 0.25 * (1.0 - along) + f64::from(k == corner) * along));
            }
            let next = unfilled[bin].max(bin + 1);
            unfilled[bin] = next.max(bins.end);
            bin = next;
        }
    }

    let floor = 1e-7 * largest(sampled);
    let misfit = |&cell: &usize| {
        sampled.samples(cell).iter().any(|(point, value)| {
            let bin = (place(point) as usize).clamp(1, BINS - 2);
            let (near, slack) = (&values[bin - 1..bin + 2], MATCH * value.abs() + floor);
            !(near.iter().any(|near| *value <= near + slack) && near.iter().any(|near| *value >= near - slack))
        })
    };
    let mut edges = vec![0i64; BINS + 2];
    let misfits: Vec<usize> = (0..sampled.values.len()).into_par_iter().filter(misfit).collect();
    for (_, bins) in misfits.into_iter().map(span) {
        edges[bins.start.min(BINS - 1)] += 1;
        edges[bins.end.max(bins.start.min(BINS - 1) + 1)] -= 1;
    }
    let (mut covering, mut bad) = (0, 0);
    for (value, edge) in values.iter_mut().zip(edges) {
        covering += edge;
        if covering > 0 {
            (*value, bad) = (f64::NAN, bad + 1);
        }
    }
    bridge(&mut values, sampled.values.as_flattened().iter().sum::<f64>() / (4 * sampled.values.len()) as f64);

    let clearest = (0..BINS).min_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs())).unwrap_or(0);
    let mut integrals = vec![0.0; BINS];
    (clearest + 1..BINS).for_each(|layer| integrals[layer] = integrals[layer - 1] + values[layer - 1]);
    (0..clearest).rev().for_each(|layer| integrals[layer] = integrals[layer + 1] - values[layer]);
    let profile = match bad {
        BINS => Profile::Linear { at_origin: values[0] as f32, gradient: [0.0; 3] },
        _ => Profile::Layers {
            axis,
            bottom: bottom as f32,
            per_length: (BINS as f64 / (top - bottom)) as f32,
            layers: integrals.iter().zip(&values).map(|(&integral, &value)| [integral as f32, value as f32]).collect(),
            integrals,
        },
    };
    (profile, bad)
}

/// Joins the known values with straight lines over those that are NaN.
fn bridge(values: &mut [f64], fallback: f64) {
    let mut start = 0;
    while let Some(gap) = (start..values.len()).find(|&index| values[index].is_nan()) {
        start = (gap..values.len()).find(|&index| !values[index].is_nan()).unwrap_or(values.len());
        let (before, after) = (gap.checked_sub(1).map(|index| values[index]), values.get(start).copied());
        let (from, to) = (before.or(after).unwrap_or(fallback), after.or(before).unwrap_or(fallback));
        (gap..start)
            .for_each(|index| values[index] = from + (to - from) * (index - gap + 1) as f64 / (start - gap + 1) as f64);
    }
}

//! Rules of quadrature over directions: Gauss's rule in the cosine to a pole, and rings of equal steps around it.
//!
//! Every direction has its opposite, with the same weight. Any lack of that would be a drift in a thick medium.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};
use std::sync::{Arc, PoisonError, RwLock};

use crate::geometry::Point;
use crate::simd::Lanes;

/// The fewest rings that have the second moments right, and the most: 50,000 rays.
const RINGS: [usize; 2] = [3, 96];

/// How a rule covers the sphere.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Cover {
    /// Evenly.
    Sphere,
    /// Each hemisphere on its own, for an integrand that breaks at the equator.
    Halves,
    /// The pole's hemisphere, weighted by the cosine: irradiation.
    Cosine,
}

/// Directions, 16 at a time, whose weights add up to 1. The last may be padded with weights of 0.
#[derive(Default)]
pub(crate) struct Directions {
    pub(super) packets: Vec<([Lanes; 3], Lanes)>,
    pub(super) count: usize,
}

impl Directions {
    /// `rings` in each hemisphere, each of `around(sine)` directions, an even number, turned by `twist` of a step.
    pub(crate) fn new(cover: Cover, rings: usize, twist: f64, around: impl Fn(f64) -> usize) -> Self {
        let nodes: Vec<(f64, f64)> = match cover {
            Cover::Sphere => gauss(2 * rings).into_iter().filter(|(node, _)| *node > 0.0).collect(),
            _ => gauss(rings).into_iter().map(|(node, weight)| (0.5 + 0.5 * node, 0.5 * weight)).collect(),
        };
        let mut rule = Self::default();
        // One hemisphere after the other: the rays of a packet then have much the same fate.
        for sign in if cover == Cover::Cosine { &[1.0][..] } else { &[1.0, -1.0] } {
            for (ring, &(cosine, weight)) in nodes.iter().enumerate() {
                let sine = (1.0 - cosine * cosine).sqrt();
                let (count, weight) = (around(sine), weight * if cover == Cover::Cosine { 2.0 * cosine } else { 0.5 });
                for step in 0..count {
                    let (sin, cos) = (TAU * (step as f64 + twist + 0.618_034 * ring as f64) / count as f64).sin_cos();
                    rule.push([sine * cos, sine * sin, cosine].map(|x| sign * x), weight / count as f64);
                }
            }
        }
        rule
    }

    pub(crate) fn len(&self) -> usize {
        self.count
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Point, f32)> {
        let each = (0..self.count).map(|index| (&self.packets[index / 16], index % 16));
        each.map(|(([x, y, z], weights), lane)| (Point::new(x[lane], y[lane], z[lane]), weights[lane]))
    }

    fn push(&mut self, direction: [f64; 3], weight: f64) {
        self.packets.resize(self.count / 16 + 1, ([[0.0; 16]; 3], [0.0; 16]));
        let ((directions, weights), lane) = (&mut self.packets[self.count / 16], self.count % 16);
        (0..3).for_each(|k| directions[k][lane] = direction[k] as f32);
        weights[lane] = weight as f32;
        self.count += 1;
    }
}

impl FromIterator<(Point, f32)> for Directions {
    fn from_iter<I: IntoIterator<Item = (Point, f32)>>(rays: I) -> Self {
        let mut rule = Self::default();
        rays.into_iter().for_each(|(direction, weight)| rule.push(direction.cast().into(), weight.into()));
        rule
    }
}

/// The near field's rules, made when first needed.
#[derive(Default)]
pub(crate) struct Rules(RwLock<HashMap<(Cover, usize, usize), Arc<Directions>>>);

impl Rules {
    /// About `rings` in each hemisphere, with as many directions around the equator as suit `across` rings.
    pub(crate) fn get(&self, cover: Cover, rings: f32, across: f32) -> Arc<Directions> {
        let [rings, across] = [rings, across].map(|count| (count.round() as usize).clamp(RINGS[0], RINGS[1]));
        if let Some(rule) = self.0.read().unwrap_or_else(PoisonError::into_inner).get(&(cover, rings, across)) {
            return Arc::clone(rule);
        }
        let around = |sine: f64| 2 * (2.0 * across as f64 * sine).ceil().max(2.0) as usize;
        let rule = Arc::new(Directions::new(cover, rings, 0.23, around));
        self.0.write().unwrap_or_else(PoisonError::into_inner).insert((cover, rings, across), Arc::clone(&rule));
        rule
    }
}

/// The nodes and weights of Gauss and Legendre on `[-1, 1]`, by Newton's method.
pub(crate) fn gauss(count: usize) -> Vec<(f64, f64)> {
    let n = count as f64;
    let node = |index: usize| {
        let (mut x, mut slope) = ((PI * (index as f64 + 0.75) / (n + 0.5)).cos(), 1.0);
        for _ in 0..8 {
            let step = |(before, now): (f64, f64), k: f64| (now, ((2.0 * k + 1.0) * x * now - k * before) / (k + 1.0));
            let (before, value) = (0..count).map(|k| k as f64).fold((0.0, 1.0), step);
            slope = n * (x * value - before) / (x * x - 1.0);
            x -= value / slope;
        }
        (x, 2.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..count).map(node).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_integrate_low_moments() {
        let rules = Rules::default();
        for (cover, first, second) in
            [(Cover::Sphere, 0.0, 1.0 / 3.0), (Cover::Halves, 0.0, 1.0 / 3.0), (Cover::Cosine, 2.0 / 3.0, 0.5)]
        {
            let mean = |f: &dyn Fn([f32; 3]) -> f32| -> f32 {
                let packet =
                    |([x, y, z], w): &([Lanes; 3], Lanes)| (0..16).map(|i| w[i] * f([x[i], y[i], z[i]])).sum::<f32>();
                rules.get(cover, 4.0, 4.0).packets.iter().map(packet).sum()
            };
            let found =
                [mean(&|_| 1.0), mean(&|d| d[0]), mean(&|d| d[2]), mean(&|d| d[2] * d[2]), mean(&|d| d[0] * d[0])];
            for (found, exact) in found.iter().zip([1.0, 0.0, first, second, (1.0 - second) / 2.0]) {
                assert!((found - exact).abs() < 1e-6, "{found} for {exact}");
            }
        }
    }
}

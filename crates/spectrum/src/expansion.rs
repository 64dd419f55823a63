//! Planck's spectrum at any temperature, as a combination of those at a few.

use std::f64::consts::PI;
use std::ops::Range;

/// Temperatures this far below the hottest carry 10⁻¹² of its energy, and are given the coldest node's shape.
const RANGE: f64 = 1000.0;
/// Temperatures are grouped in bins of this width in ln T; an empty bin separates two groups.
const BIN: f64 = 0.2;
/// The most bins in a group.
const BINS_IN_GROUP: usize = 8;

/// Nodes Tₘ and coefficients cₘ such that B_ν(T) ≈ Σ cₘ(T) σT⁴/π · B_ν(Tₘ) / (σTₘ⁴/π) at every frequency, within
/// about 0.1% of the spectrum's peak. The integral over frequency is exact.
///
/// Transport is linear, so the response to each cₘ(T) σT⁴/π gives J at every frequency.
#[derive(Clone, Debug, Default)]
pub struct Expansion {
    /// ln Tₘ, ascending.
    nodes: Vec<f64>,
    /// The nodes of each group of temperatures, over which cₘ are Lagrange's polynomials in ln T.
    groups: Vec<Range<usize>>,
}

impl Expansion {
    /// An expansion that covers these temperatures. It has no nodes if none is above 0 K.
    pub fn covering(temperatures: impl Iterator<Item = f64> + Clone) -> Self {
        let hottest = temperatures.clone().fold(0.0, f64::max);
        let mut bins = vec![[f64::INFINITY, f64::NEG_INFINITY]; (RANGE.ln() / BIN) as usize + 1];
        for logarithm in temperatures.filter(|&temperature| temperature > hottest / RANGE).map(f64::ln) {
            if let Some(bin) = bins.get_mut(((hottest.ln() - logarithm) / BIN) as usize) {
                *bin = [bin[0].min(logarithm), bin[1].max(logarithm)];
            }
        }
        let mut expansion = Self::default();
        for group in bins.rsplit(|bin| bin[0] > bin[1]).flat_map(|run| run.chunks(BINS_IN_GROUP).rev()) {
            expansion.add_group(group[group.len() - 1][0], group[0][1]);
        }
        expansion
    }

    /// Chebyshev's extreme points, which include both ends.
    fn add_group(&mut self, low: f64, high: f64) {
        let (first, width) = (self.nodes.len(), high - low);
        let intervals = if width < 1e-4 { 0.0 } else { (1.0 + 3.5 * width.sqrt() + 2.0 * width).ceil() };
        let node = |index: u32| high - 0.5 * width * (1.0 - (PI * f64::from(index) / intervals.max(1.0)).cos());
        self.nodes.extend((0..=intervals as u32).rev().map(node));
        self.groups.push(first..self.nodes.len());
    }

    /// The temperatures Tₘ, ascending.
    pub fn temperatures(&self) -> Vec<f64> {
        self.nodes.iter().map(|node| node.exp()).collect()
    }

    /// cₘ(T) for the node m, at a temperature that the expansion covers. Over the nodes it sums to 1.
    pub fn coefficient(&self, node: usize, temperature: f64) -> f64 {
        let at = temperature.ln().max(self.nodes[0]);
        let group = self.groups.partition_point(|group| self.nodes[group.end - 1] + 1e-12 < at);
        match self.groups.get(group).filter(|group| group.contains(&node)) {
            Some(group) => (group.clone().filter(|&other| other != node))
                .map(|other| (at - self.nodes[other]) / (self.nodes[node] - self.nodes[other]))
                .product(),
            None => 0.0,
        }
    }
}

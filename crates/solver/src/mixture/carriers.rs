//! The thermal bands in groups that diffuse alike.

use hrad_spectrum::planck;

use super::matter::Matter;
use crate::diffusion::{Carriers, Model, Slope};

/// The ratio of the extinctions that one group spans, unless that makes too many.
const SPAN: f64 = 4.0;
/// The most groups between the clear one and the opaque one.
const MOST_BETWEEN: f64 = 5.0;
/// A band is opaque if a cell has this optical width.
const OPAQUE: f64 = 3.0;
/// The relative step in temperature for the slopes of the bands' emission.
const STEP: f64 = 1e-4;

/// Bands are numbered among the thermal ones.
pub(super) struct Groups<'a> {
    matter: &'a Matter<'a>,
    of: Vec<usize>,
    /// For each group and volume node, the extinction that has the mean of its bands' diffusivities.
    middles: Vec<Vec<f64>>,
    /// For each band, [`Model::wall_depths`].
    depths: Vec<Vec<f64>>,
}

impl<'a> Groups<'a> {
    /// `models` has each band's. They are weighed by their shares at this `temperature`.
    pub fn new(matter: &'a Matter<'a>, models: &[Model], temperature: f64) -> Self {
        let (first, nodes) = (&models[0], matter.whole.volume.len());
        // The logarithm of the mean chord's optical depth, which goes to 0 for a clear band.
        let opacity = |model: &Model| model.mean(|node| (model.extinction(node) * model.chord).ln_1p());
        let opacities: Vec<f64> = models.iter().map(opacity).collect();
        let (clear, opaque) = (2f64.ln(), (OPAQUE * first.chord / first.mean(|node| first.elements.width(node))).ln());
        let range = (opacities.iter().copied().fold(0.0, f64::max).min(opaque) - clear).max(SPAN.ln());
        let between = (range / SPAN.ln()).round().min(MOST_BETWEEN);
        let bin = |opacity: &f64| ((opacity - clear) / range * between).ceil().clamp(0.0, between + 1.0) as usize;
        let mut bins: Vec<usize> = opacities.iter().map(bin).collect();
        bins.sort_unstable();
        bins.dedup();
        let of: Vec<usize> =
            opacities.iter().map(|opacity| bins.partition_point(|&each| each < bin(opacity))).collect();

        let weight =
            |band: usize| matter.black_body(matter.thermal[band], 0, temperature).abs().max(f64::MIN_POSITIVE.sqrt());
        let middle = |group: usize| {
            let bands: Vec<(&Model, f64)> =
                (0..of.len()).filter(|&band| of[band] == group).map(|band| (&models[band], weight(band))).collect();
            let total: f64 = bands.iter().map(|band| band.1).sum();
            let mean = |node: usize| -> f64 {
                bands.iter().map(|(model, weight)| weight / total * model.diffusivity(model.extinction(node))).sum()
            };
            (0..nodes).map(|node| (1.0 / (3.0 * mean(node)) - 1.0 / first.chord).max(0.0)).collect()
        };
        let middles = (0..bins.len()).map(middle).collect();
        Self { matter, of, middles, depths: models.iter().map(Model::wall_depths).collect() }
    }
}

impl Carriers for Groups<'_> {
    fn groups(&self) -> &[usize] {
        &self.of
    }

    fn slopes(&self, vertex: usize, temperature: f64) -> Vec<Slope> {
        let [cold, warm] = [temperature, temperature * (1.0 + STEP)];
        let slope = |&band: &usize| {
            let rise = self.matter.black_body(band, vertex, warm) - self.matter.black_body(band, vertex, cold);
            let slope = rise / (planck::intensity(warm) - planck::intensity(cold));
            Slope { exchange: slope, carried: slope }
        };
        self.matter.thermal.iter().map(slope).collect()
    }

    fn middle(&self, group: usize, node: usize) -> f64 {
        self.middles[group][node]
    }

    fn medium(&self, band: usize, node: usize) -> [f64; 2] {
        let gas = &self.matter.bands[self.matter.thermal[band]].problem.volume[node].mean;
        [gas.extinction, gas.absorption()]
    }

    fn wall(&self, band: usize, node: usize) -> [f64; 3] {
        let surface = &self.matter.bands[self.matter.thermal[band]].problem.walls[node].surface;
        [surface.absorptance(), self.depths[band][node], surface.emission]
    }
}

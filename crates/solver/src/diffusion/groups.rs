//! Bands that diffuse alike, and what each group carries of a change of temperature.
//!
//! One mean of κ cannot serve a spectrum: an error is carried by the bands that are opaque on its own scale, and drained
//! by those that are clear. So bands are merged only where that makes no difference on any scale of the mesh.

use hrad_spectrum::{Bands, Thermal, planck};

use super::model::Model;
use super::potential::Potential;

/// The ratio of the levels that one group spans, unless that makes too many.
const SPAN: f64 = 4.0;
/// The most groups between the clear one and the opaque one. Each is a field on the whole mesh.
pub(super) const MOST_BETWEEN: usize = 3;
/// The relative step in temperature for the slopes of the bands' emission.
const STEP: f64 = 1e-4;

pub(super) struct Groups<'a> {
    pub bands: &'a Bands,
    /// The group of each band, ascending from 0.
    pub of: Vec<usize>,
    pub count: usize,
    /// The middle level of each group.
    pub levels: Vec<f64>,
    /// For each band, [`Model::weights`].
    pub weights: Vec<&'a [f64]>,
    pub potential: Potential<'a>,
    /// See [`Model::clear`].
    clear: f64,
}

/// The derivatives of a band's emission with respect to the black body's intensity σT⁴/π.
#[derive(Clone, Copy, Default)]
pub(crate) struct Slope {
    /// Of the weighted emission, by which the band exchanges energy with the medium.
    pub exchange: f64,
    /// Of the emission that carries energy from place to place.
    pub carried: f64,
}

impl<'a> Groups<'a> {
    pub fn new(model: &Model<'a>, bands: &'a Bands) -> Self {
        let clear = model.clear;
        // Above this level a band is absorbed within a cell, and so keeps to the temperature of the medium.
        let uptake = |node: usize| {
            let gas = &model.problem.volume[node].mean;
            (gas.extinction * gas.absorption()).sqrt() * model.elements.width(node)
        };
        let (levels, opaque) = (bands.levels(), 1.0 / model.mean(uptake));
        let range = (opaque.min(levels[levels.len() - 1]) / clear).max(SPAN).ln();
        let between = (range / SPAN.ln()).round().min(MOST_BETWEEN as f64);
        let bin = |level: &f64| ((level / clear).ln() / range * between).ceil().clamp(0.0, between + 1.0);
        let alike: Vec<_> = levels.chunk_by(|a, b| bin(a) == bin(b)).collect();
        let of = alike.iter().enumerate().flat_map(|(group, levels)| vec![group; levels.len()]).collect();
        let levels = alike.iter().map(|levels| levels[levels.len() / 2]).collect();
        let weights = (0..bands.levels().len()).map(|band| model.weights(band)).collect();
        Self { bands, of, count: alike.len(), levels, weights, potential: Potential::new(model, bands), clear }
    }

    /// Each band's slopes at a temperature above 0 K.
    ///
    /// In an opaque band the operators conserve the weighted emission over the level. That is the plain emission only up
    /// to the ladder's interpolation, and the difference would pass for a source.
    pub fn slopes(&self, temperature: f64) -> impl Iterator<Item = Slope> {
        let ends = [temperature, temperature * (1.0 + STEP)];
        let ([cold, warm], rise) =
            (ends.map(|end| self.bands.at(end)), planck::intensity(ends[1]) - planck::intensity(ends[0]));
        self.bands.levels().iter().enumerate().map(move |(band, level)| {
            let slope = |emission: fn(&Bands, usize, &Thermal) -> f64| {
                (emission(self.bands, band, &warm) - emission(self.bands, band, &cold)) / rise
            };
            let (exchange, plain) = (slope(Bands::weighted), slope(Bands::plain));
            let opacity = 1.0 / (1.0 + (self.clear / level).powi(2));
            let carried = if *level > 0.0 { plain + opacity * (exchange / level - plain) } else { plain };
            Slope { exchange, carried }
        })
    }
}

//! The function of temperature in which a spectrum's balance is most nearly linear.
//!
//! The mean of κ can change by decades with the temperature, and the temperature by as much from a wall to the next
//! node. Kirchhoff's potential takes that out: it sums the bands' emission, each by how fast it drains an error as
//! large as the domain. For a clear band that goes as its level, and for an opaque one as the inverse.

use hrad_spectrum::{Bands, Thermal, planck};

use super::model::Model;
use crate::feedback::Part;

/// The table spans these multiples of the brightest given temperature. No step goes above it.
const RANGE: [f64; 2] = [1e-5, 2.0];
/// Its spacing in ln T.
const STEP: f64 = 0.02;
/// A step lowers the potential by at most this factor...
const TRUST: f64 = 10.0;
/// ... unless it is this many times the potential, as it becomes where the solution itself is negative.
const INSISTENT: f64 = 100.0;

/// ln Ψ against ln T, in straight pieces.
pub(super) struct Potential<'a> {
    bands: &'a Bands,
    coldest: f64,
    logarithms: Vec<f64>,
}

impl<'a> Potential<'a> {
    pub fn new(model: &Model, bands: &'a Bands) -> Self {
        // Walls in equilibrium take up the clear bands too.
        let (walls, free) = (&model.problem.walls, model.feedback.free.iter().filter(|link| link.part != Part::Volume));
        let adiabatic: f64 = free.map(|link| walls[link.node as usize].area).sum();
        let adiabatic = adiabatic / walls.iter().map(|node| node.area).sum::<f64>().max(f64::MIN_POSITIVE);
        let value = |matter: Thermal| {
            let part = |(band, level): (usize, &f64)| {
                let taken = bands.weighted(band, &matter) / model.clear + adiabatic * bands.plain(band, &matter);
                taken / (1.0 + (level / model.clear).powi(2))
            };
            bands.levels().iter().enumerate().map(part).sum::<f64>()
        };
        let coldest = RANGE[0] * model.feedback.brightest().max(1.0);
        let mut logarithms = vec![0.0; ((RANGE[1] / RANGE[0]).ln() / STEP) as usize];
        let mut least = f64::MIN_POSITIVE.ln();
        for (index, logarithm) in logarithms.iter_mut().enumerate() {
            // Every band's emission rises at least as T does. Negative weights must not hide that.
            *logarithm = value(bands.at(coldest * (index as f64 * STEP).exp())).ln().max(least);
            least = *logarithm + STEP;
        }
        Self { bands, coldest, logarithms }
    }

    /// The lowest temperature at which slopes are taken, since spectra have no limit at 0 K.
    pub fn coldest(&self) -> f64 {
        self.coldest
    }

    /// Ψ, and d ln Ψ / d ln T.
    pub fn at(&self, temperature: f64) -> (f64, f64) {
        let position = (temperature / self.coldest).ln() / STEP;
        let piece = (position as usize).min(self.logarithms.len() - 2);
        let rise = self.logarithms[piece + 1] - self.logarithms[piece];
        ((self.logarithms[piece] + (position - piece as f64) * rise).exp(), rise / STEP)
    }

    /// The derivative of Ψ with respect to σT⁴/π.
    pub fn slope(&self, temperature: f64) -> f64 {
        let (value, exponent) = self.at(temperature);
        0.25 * exponent * value / planck::intensity(temperature)
    }

    /// Matter after its potential has risen by some amount, as far as a linear model can be trusted. Below 0 K the
    /// potential goes on linearly, as [`Bands::in_balance`] does: the operators' errors can put a dark node there.
    pub fn warmed(&self, matter: &Thermal, rise: f64) -> Thermal {
        let (value, exponent) = self.at(matter.temperature());
        if rise.abs() < STEP * value {
            // A round trip through the table would drown a small step in rounding.
            return self.bands.at(matter.temperature() * ((rise / value).ln_1p() / exponent).exp());
        }
        let ratio = self.at(self.coldest).0 / self.bands.at(self.coldest).weighted();
        let mut target = value + ratio * matter.weighted().min(0.0) + rise;
        if value > 0.0 && value * INSISTENT > -rise {
            target = target.max(value / TRUST);
        }
        if target <= 0.0 {
            return self.bands.in_balance(target / ratio);
        }
        let piece =
            self.logarithms.partition_point(|&each| each <= target.ln()).clamp(1, self.logarithms.len() - 1) - 1;
        let along = (target.ln() - self.logarithms[piece]) / (self.logarithms[piece + 1] - self.logarithms[piece]);
        self.bands.at(self.coldest * ((piece as f64 + along.min(1.0)) * STEP).exp())
    }
}
